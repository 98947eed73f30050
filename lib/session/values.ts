// Values go in and out as copies, so that nothing changes a session behind its back.
import type { Contents } from './contents';
import { copyJson, type Json } from './json';
import type { Visit } from './visit';

const copy = (value: unknown): Json | undefined => (value === undefined ? undefined : copyJson(value));

function put({ values }: Contents, name: string, value: Json | undefined): void {
  if (value === undefined) values.delete(name);
  else values.set(name, value);
}

export const readValue = (visit: Visit, name: string): Json | undefined => copy(visit.contents.values.get(name));

/** Applies `change` now, and again to what the store holds when the session is written. */
export function changeValue<T>(visit: Visit, name: string, change: (value: T | undefined) => unknown): void {
  const next = ({ values }: Contents): Json | undefined => copy(change(copy(values.get(name)) as T | undefined));
  const clears = next(visit.contents) === undefined;
  if (clears && !visit.contents.values.has(name)) return;
  visit.change((contents) => put(contents, name, next(contents)), !clears);
}

export async function updateValue<T, Result>(
  visit: Visit,
  name: string,
  change: (value: T | undefined) => Result,
): Promise<Result> {
  let result: Result;
  await visit.update((contents) => {
    const before = contents.values.get(name);
    result = change(copy(before) as T | undefined);
    if (result instanceof Promise) throw new TypeError("update()'s function may run again, so it cannot be async");
    const after = copy(result);
    put(contents, name, after);
    return JSON.stringify(before) !== JSON.stringify(after);
  });
  return result!;
}
