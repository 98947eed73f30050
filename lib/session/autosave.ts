// With no host to await it, a session stores its changes on the next turn of the event loop, or in process.exit().
import { printable } from '../codec/printable';
import { messageOf } from './errors';

interface Saver {
  /** Gives a promise if the store makes it wait. */
  save(): Promise<void> | undefined;
  log(line: string): void;
}

const unsaved = new Set<Autosave>();
let failures = 0;
let listening = false;

export class Autosave {
  readonly #saver: Saver;
  #timer: NodeJS.Immediate | undefined;
  #failed = false;

  constructor(saver: Saver) {
    this.#saver = saver;
  }

  static #atExit(this: void, status: number): void {
    // Like a request that throws under a host, a script that crashes stores nothing more.
    for (const each of status === 0 ? unsaved : []) {
      if (each.#attempt()) each.#fail('the script ended first. Await session.flush() before it exits or disconnects');
    }
    if (failures > 0 && status === 0) process.exitCode = 1;
  }

  schedule(): void {
    if (!listening) process.on('exit', Autosave.#atExit);
    listening = true;
    unsaved.add(this);
    this.#timer ??= setImmediate(() => {
      this.#timer = undefined;
      void this.#attempt();
    });
  }

  /** Everything is stored, even what an earlier attempt could not store. */
  succeeded(): void {
    if (this.#failed) failures--;
    this.#failed = false;
  }

  #attempt(): Promise<void> | undefined {
    const finish = (): void => void (this.#timer ?? unsaved.delete(this));
    const fail = (error: unknown): void => this.#fail(messageOf(error));
    try {
      const saving = this.#saver.save();
      if (saving) return saving.catch(fail).finally(finish);
    } catch (error) {
      fail(error);
    }
    finish();
    return undefined;
  }

  #fail(reason: string): void {
    if (!this.#failed) failures++;
    this.#failed = true;
    this.#saver.log(`cgi-simple: A session's changes were not stored: ${printable(reason)}`);
  }
}
