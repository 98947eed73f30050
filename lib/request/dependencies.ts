// Loading these takes half as long as starting Node, so each is loaded by the first request that needs it.
import { closeSync, openSync } from 'node:fs';
import { errorCode, refusal } from './errors';

/** With no descriptor to read a module with, Node says that it can't find it. */
function explain(error: unknown): unknown {
  try {
    closeSync(openSync(process.execPath, 'r'));
  } catch (cause) {
    const code = errorCode(cause);
    if (code !== 'EMFILE' && code !== 'ENFILE') return error;
    return refusal('NO_DESCRIPTORS', `too many open files to load a parser (${code}); raise ulimit -n`, cause);
  }
  return error;
}

function lazy<T>(load: () => T): () => T {
  let loaded: T | undefined;
  return () => {
    try {
      return (loaded ??= load());
    } catch (error) {
      throw explain(error);
    }
  };
}

export const loadBusboy = lazy(() => require('busboy') as typeof import('busboy'));
export const loadContentType = lazy(() => require('content-type') as typeof import('content-type'));
export const loadTmp = lazy(() => require('tmp') as typeof import('tmp'));

/** For a process that serves many requests: Node would remember one failed look-up for good. */
export function loadDependencies(): void {
  for (const load of [loadBusboy, loadContentType, loadTmp]) load();
}
