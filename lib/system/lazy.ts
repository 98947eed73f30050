// Under plain CGI each request pays for all the code that is loaded, so what a usual one doesn't need loads on demand.
import { closeSync, openSync } from 'node:fs';
import { errorCode, refusal } from '../errors';

/** With no descriptor to read a module with, Node says that it can't find it. */
function explain(error: unknown): unknown {
  try {
    closeSync(openSync(process.execPath, 'r'));
  } catch (cause) {
    const code = errorCode(cause);
    if (code !== 'EMFILE' && code !== 'ENFILE') return error;
    return refusal('NO_DESCRIPTORS', `too many open files to load a module (${code}); raise ulimit -n`, cause);
  }
  return error;
}

const loaders: (() => unknown)[] = [];

/** `load` is a plain require(), which the build turns into a file of its own. */
export function lazy<T>(load: () => T): () => T {
  let loaded: T | undefined;
  const loader = (): T => {
    try {
      return (loaded ??= load());
    } catch (error) {
      throw explain(error);
    }
  };
  loaders.push(loader);
  return loader;
}

/** For a process that lives long: Node remembers a failed look-up for good, and an upgrade may replace the files. */
export function loadAll(): void {
  for (const loader of loaders) loader();
}
