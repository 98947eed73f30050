/** A piece cut from a page would keep the whole page in memory. */
export const detach = (text: string): string => Buffer.from(text, 'utf16le').toString('utf16le');

/** A map that forgets what has gone unused the longest, so that memory stays flat. It keeps at least `size` keys. */
export class LruMap<T> {
  readonly #size: number;
  #newer = new Map<string, T>();
  #older = new Map<string, T>();

  constructor(size: number) {
    this.#size = size;
  }

  get(key: string): T | undefined {
    const old = this.#older.get(key);
    if (old !== undefined) this.set(key, old);
    return this.#newer.get(key) ?? old;
  }

  set(key: string, value: T): void {
    this.#older.delete(key);
    if (this.#newer.size >= this.#size && !this.#newer.has(key))
      [this.#older, this.#newer] = [this.#newer, new Map<string, T>()];
    this.#newer.set(detach(key), value);
  }

  delete(key: string): void {
    this.#older.delete(key);
    this.#newer.delete(key);
  }
}
