// Asks Linux which files were written, so that a large folder need not be searched after each request.
import { type FSWatcher, mkdirSync, rmSync, watch, writeFileSync } from 'node:fs';
import type { ByteString } from '../../../client/byte-string';
import { childOf, isWithin, pathIn } from './folder';

/** Linux drops events when 16,384 are waiting, and Node doesn't tell us. So we don't trust a flood. */
const MOST_EVENTS = 2000;
const PATIENCE = 2000;

export class Watcher {
  readonly #root: string;
  readonly #marks: string;
  readonly #watches = new Map<ByteString, FSWatcher>();
  #touched = new Set<ByteString>();
  #events = 0;
  #isBroken = process.platform !== 'linux';
  #markCount = 0;
  #onMark: ((name: string) => void) | undefined;

  /** `marks` is a new folder of our own. */
  constructor(root: string, marks: string) {
    [this.#root, this.#marks] = [root, marks];
    mkdirSync(marks);
    this.#watch(marks, (name) => this.#onMark?.(name));
  }

  add(folder: ByteString): void {
    const watcher = this.#watch(pathIn(this.#root, folder), (name) => {
      this.#events++;
      this.#touched.add(childOf(folder, name));
    });
    if (watcher) this.#watches.set(folder, watcher);
  }

  /** Stops watching a folder and those under it. */
  remove(top: ByteString): void {
    for (const [folder, watcher] of this.#watches)
      if (isWithin(top, folder) && this.#watches.delete(folder)) watcher.close();
  }

  /** The paths that were touched since the last call, or undefined if any may have been. */
  async take(): Promise<Set<ByteString> | undefined> {
    const isComplete = !this.#isBroken && (await this.#catchUp()) && this.#events < MOST_EVENTS;
    const touched = this.#touched;
    [this.#touched, this.#events] = [new Set(), 0];
    return isComplete ? touched : undefined;
  }

  /** All events come through one queue, so once we hear of our own mark, we have heard of all before it. */
  async #catchUp(): Promise<boolean> {
    const mark = String(++this.#markCount);
    let timer: NodeJS.Timeout | undefined;
    const isHeard = await new Promise<boolean>((resolve) => {
      timer = setTimeout(resolve, PATIENCE, false);
      this.#onMark = (name) => name === mark && resolve(true);
      writeFileSync(`${this.#marks}/${mark}`, '');
    });
    clearTimeout(timer);
    rmSync(`${this.#marks}/${mark}`);
    return isHeard;
  }

  #watch(path: string | Buffer, listener: (name: string) => void): FSWatcher | undefined {
    if (this.#isBroken) return undefined;
    try {
      const watcher = watch(path, { encoding: 'latin1', persistent: false }, (_, name) => listener(name ?? ''));
      return watcher.on('error', () => (this.#isBroken = true));
    } catch {
      // The system allows only so many.
      this.#isBroken = true;
    }
  }
}
