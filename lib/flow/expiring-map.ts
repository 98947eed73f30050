import { type AnySession, copyJson, isGone, now, reservedValue, type ReservedValue } from '../session/extension';
import type { Bounds } from './options';

/** The value is JSON text, since Perl would turn its booleans and fractions into strings when it shares the session. */
type Entry = [id: string, until: number, json: string];

const live = (entries: Entry[] = []): Entry[] => entries.filter(([, until]) => until > now());
const unlessEmpty = (entries: Entry[]): Entry[] | undefined => (entries.length > 0 ? entries : undefined);

/** Values in a session, oldest first, that expire and are bounded in number. All of flow keeps its state on these. */
export class ExpiringMap<T> {
  readonly #entries: ReservedValue<Entry[]>;
  readonly #bounds: Bounds;

  constructor(session: AnySession, name: string, bounds: Bounds) {
    this.#entries = reservedValue(session, `flow.${name}`);
    this.#bounds = bounds;
  }

  get(id: string | undefined): T | undefined {
    return this.#find(live(this.#entries.get()), id);
  }

  put(id: string, value: T): void {
    const entry = this.#entry(id, value);
    this.#entries.change((entries) => this.#with(entries, entry));
  }

  remove(id: string | undefined): void {
    if (this.get(id) === undefined) return;
    this.#entries.change((entries) => unlessEmpty(live(entries).filter(([other]) => other !== id)));
  }

  /** Stores a value unless its id is taken. Of parallel requests, only one adds it. */
  async add(id: string, value: T): Promise<'added' | 'taken' | 'session gone'> {
    let isTaken = false;
    const stored = await this.#commit((entries) => {
      isTaken = this.#find(entries, id) !== undefined;
      return isTaken ? entries : this.#with(entries, this.#entry(id, value));
    });
    return !stored ? 'session gone' : isTaken ? 'taken' : 'added';
  }

  /** Stores what `change` makes of a value as the newest, and gives it. Undefined from `change` leaves all as it is. */
  async update(id: string, change: (value: T) => T | undefined): Promise<T | undefined> {
    let result: T | undefined;
    const stored = await this.#commit((entries) => {
      const value = this.#find(entries, id);
      result = value === undefined ? undefined : change(value);
      return result === undefined ? entries : this.#with(entries, this.#entry(id, result));
    });
    return stored ? result : undefined;
  }

  /** Removes the values that match, and gives them. Of parallel requests, only one gets each. */
  async take(matches: (id: string, value: T) => boolean): Promise<T[]> {
    const isWanted = ([id, , json]: Entry): boolean => matches(id, JSON.parse(json) as T);
    // Most pages have nothing to take, and should cost the store nothing.
    if (!live(this.#entries.get()).some(isWanted)) return [];
    let taken: Entry[] = [];
    const stored = await this.#commit((entries) => {
      taken = entries.filter(isWanted);
      return entries.filter((entry) => !taken.includes(entry));
    });
    return stored ? taken.map(([, , json]) => JSON.parse(json) as T) : [];
  }

  async takeOne(id: string | undefined): Promise<T | undefined> {
    return (await this.take((other) => other === id))[0];
  }

  /** False when the session is gone, and with it all that it held. */
  async #commit(change: (entries: Entry[]) => Entry[]): Promise<boolean> {
    try {
      await this.#entries.update((entries) => unlessEmpty(change(live(entries))));
      return true;
    } catch (error) {
      if (isGone(error)) return false;
      throw error;
    }
  }

  #find(entries: Entry[], id: string | undefined): T | undefined {
    const entry = entries.find(([other]) => other === id);
    return entry && (JSON.parse(entry[2]) as T);
  }

  #entry(id: string, value: T): Entry {
    return [id, Math.ceil(now() + this.#bounds.seconds), JSON.stringify(copyJson(value))];
  }

  #with(entries: Entry[] | undefined, entry: Entry): Entry[] {
    return [...live(entries).filter(([id]) => id !== entry[0]), entry].slice(-this.#bounds.max);
  }
}
