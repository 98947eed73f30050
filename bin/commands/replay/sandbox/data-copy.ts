// One run's copy of the data folder, and what each request changes in it.
import fs from 'node:fs';
import { join } from 'node:path';
import type { ByteString } from '../../../client/byte-string';
import { type Content, type FileChange, isSameContent, type StoredFiles } from '../../../comparison/files';
import { compareText } from '../../../comparison/values';
import { contentOf, copyFolder, isWithin, pathIn, stampOf, statsOf, TOP, walk } from './folder';
import { Watcher } from './watcher';

/** A folder this small is searched after every request, which also finds what was written through mmap. */
const FEW_FILES = 200;

/** The coarsest clock of a file system. A file that is younger may change again and keep its stamp. */
const TICK = 2000;

interface Entry {
  type: Content['type'];
  /** Undefined if it can't be trusted. */
  stamp: string | undefined;
  /** Our file that holds the bytes as they were after the last request. Without one, they are the source's. */
  kept?: string;
}

const trustedStamp = (stats: fs.Stats): string | undefined =>
  Date.now() - stats.ctimeMs > TICK ? stampOf(stats) : undefined;

export class DataCopy {
  readonly path: string;
  readonly #source: string;
  readonly #kept: string;
  readonly #watcher: Watcher;
  readonly #entries = new Map<ByteString, Entry>();
  #keptCount = 0;

  /** `home` is a folder of our own. */
  constructor(source: string, home: string) {
    [this.#source, this.path, this.#kept] = [source, join(home, 'data'), join(home, 'kept')];
    copyFolder(source, this.path);
    fs.mkdirSync(this.#kept);
    this.#watcher = new Watcher(this.path, join(home, 'marks'));
    for (const [path, stats] of walk(this.path)) {
      if (stats.isDirectory()) this.#watcher.add(path);
      if (stats.isFile()) this.#entries.set(path, { type: 'file', stamp: trustedStamp(stats) });
      else this.#keep(path, contentOf(this.path, path, stats)!, stats);
    }
  }

  /** What has changed since the last call. With `searchesAll`, it doesn't rely on the watcher alone. */
  async collect(searchesAll = false): Promise<StoredFiles> {
    const touched = await this.#watcher.take();
    const paths = new Set(touched);
    const isFolder = (path: ByteString) =>
      this.#entries.get(path)?.type === 'folder' || statsOf(this.path, path)?.isDirectory();
    const folders = !touched || searchesAll || this.#entries.size <= FEW_FILES ? [TOP] : [...paths].filter(isFolder);
    // A folder may have been moved, so all the old watches go before any new one comes.
    for (const folder of folders) this.#watcher.remove(folder);
    for (const folder of folders) {
      if (!folders.some((outer) => outer !== folder && isWithin(outer, folder))) this.#search(folder, paths);
    }
    const changes = [...paths].sort(compareText).flatMap((path) => this.#changeAt(path) ?? []);
    const unchanged = (path: ByteString): FileChange | undefined => {
      const content = this.#known(path);
      return content && { path, before: content, after: content };
    };
    return { changes, unchanged };
  }

  /** Does `run` on the files as they were before these changes, and then puts back the files as they are now. */
  async aside<T extends { files?: StoredFiles }>(changes: FileChange[], run: () => Promise<T>): Promise<T> {
    await this.#restore(changes, 'before');
    const result = await run();
    await this.exchange(result.files!.changes, changes);
    // What this run left alone is as it was before the changes.
    const unchanged = (path: ByteString): FileChange | undefined => {
      const change = changes.find((each) => each.path === path);
      return change ? change.before && { ...change, after: change.before } : result.files!.unchanged(path);
    };
    return { ...result, files: { ...result.files, unchanged } };
  }

  /** Undoes the changes of one run, and makes those of another in their place. */
  async exchange(undone: FileChange[], done: FileChange[]): Promise<void> {
    await this.#restore(undone, 'before');
    await this.#restore(done, 'after');
  }

  async #restore(changes: FileChange[], state: 'before' | 'after'): Promise<void> {
    for (const { path, before, after, [state]: content } of changes) {
      const file = pathIn(this.path, path);
      const isRewritten = before?.type === 'file' && after?.type === 'file';
      if (!isRewritten && statsOf(this.path, path)) fs.rmSync(file, { recursive: true });
      if (content?.type === 'folder') fs.mkdirSync(file);
      else if (content?.type === 'link') fs.symlinkSync(content.bytes, file);
      else if (content) fs.writeFileSync(file, content.bytes);
    }
    await this.collect();
  }

  /** Adds the paths under a folder that may have changed. */
  #search(folder: ByteString, paths: Set<ByteString>): void {
    const missing = new Set([...this.#entries.keys()].filter((path) => isWithin(folder, path)));
    for (const [path, stats] of walk(this.path, folder)) {
      if (stats.isDirectory()) this.#watcher.add(path);
      if (this.#entries.get(path)?.stamp !== stampOf(stats)) paths.add(path);
      missing.delete(path);
    }
    for (const path of missing) paths.add(path);
  }

  #known(path: ByteString): Content | undefined {
    const entry = this.#entries.get(path);
    return entry && { type: entry.type, bytes: fs.readFileSync(entry.kept ?? pathIn(this.#source, path)) };
  }

  #changeAt(path: ByteString): FileChange | undefined {
    const stats = statsOf(this.path, path);
    const [before, after] = [this.#known(path), contentOf(this.path, path, stats)];
    if (isSameContent(before, after)) {
      if (stats) this.#entries.get(path)!.stamp = trustedStamp(stats);
      return undefined;
    }
    if (after) this.#keep(path, after, stats!);
    else this.#entries.delete(path);
    return { path, before, after };
  }

  #keep(path: ByteString, { type, bytes }: Content, stats: fs.Stats): void {
    const kept = this.#entries.get(path)?.kept ?? join(this.#kept, String(this.#keptCount++));
    fs.writeFileSync(kept, bytes);
    this.#entries.set(path, { type, stamp: trustedStamp(stats), kept });
  }
}
