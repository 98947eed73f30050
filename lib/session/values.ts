// Values go in and out as copies, so that nothing changes a session behind its back.
import type { Contents } from './contents';
import type { SessionContext } from './context';
import { copyJson, type Json } from './json';

const copy = (value: unknown): Json | undefined => (value === undefined ? undefined : copyJson(value));

function put({ values }: Contents, name: string, value: Json | undefined): void {
  if (value === undefined) values.delete(name);
  else values.set(name, value);
}

export const readValue = (context: SessionContext, name: string): Json | undefined =>
  copy(context.contents.values.get(name));

/** Applies `change` now, and again to what the store holds when the session is written. */
export function changeValue<T>(context: SessionContext, name: string, change: (value: T | undefined) => unknown): void {
  const next = ({ values }: Contents): Json | undefined => copy(change(copy(values.get(name)) as T | undefined));
  const clears = next(context.contents) === undefined;
  if (clears && !context.contents.values.has(name)) return;
  context.change((contents) => put(contents, name, next(contents)), !clears);
}

export async function updateValue<T, Result>(
  context: SessionContext,
  name: string,
  change: (value: T | undefined) => Result,
): Promise<Result> {
  let result: Result;
  await context.update((contents) => {
    const before = contents.values.get(name);
    result = change(copy(before) as T | undefined);
    if (result instanceof Promise) throw new TypeError("update()'s function may run again, so it cannot be async");
    const after = copy(result);
    put(contents, name, after);
    return JSON.stringify(before) !== JSON.stringify(after);
  });
  return result!;
}
