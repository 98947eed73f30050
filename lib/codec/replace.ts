const SLICE = 64 * 1024;

/** As replaceAll, which takes some 50 bytes of heap for each match. `from` must not overlap itself. */
export function replaceEvery(text: string, from: string, to: string): string {
  if (text.length <= SLICE) return text.replaceAll(from, to);
  const slices: string[] = [];
  for (let start = 0, end: number; start < text.length; start = end) {
    end = start + SLICE;
    // A match must not lie across the cut.
    for (let back = 1; back < from.length; back++) if (text.startsWith(from, end - back)) end -= back;
    slices.push(text.slice(start, end).split(from).join(to));
  }
  return slices.join('');
}

export function withoutNul(text: string): string {
  return replaceEvery(text, '\0', '');
}

/** Writes each UTF-16 unit that a global pattern matches as a `\u` escape, which means the same inside a JSON string. */
export function escapeInJson(json: string, unsafe: RegExp): string {
  return json.replace(unsafe, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
