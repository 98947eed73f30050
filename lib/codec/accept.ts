/** The media ranges of an Accept header, each with its weight from 0 to 1. */
export function parseAccept(header: string): Map<string, number> {
  const ranges = new Map<string, number>();
  // A quoted parameter may hold commas and semicolons, and only q matters here.
  for (const item of header.replace(/"(?:[^"\\]|\\[^])*(?:"|\\?$)/g, '').split(',')) {
    const [first = '', ...parameters] = item.split(';');
    const range = first.trim().toLowerCase();
    if (!range.includes('/')) continue;
    const given = parameters.map((text) => /^q=(\d*\.?\d{0,9})$/i.exec(text.trim().slice(0, 16))?.[1]).find(Boolean);
    const weight = Math.min(Number(given ?? 1), 1);
    // `text/html;level=1` is about fewer documents than `text/html`, so the plain range has the last word.
    const narrowed = parameters.length > (given === undefined ? 0 : 1);
    if (!narrowed || !ranges.has(range)) ranges.set(range, Number.isNaN(weight) ? 1 : weight);
  }
  return ranges;
}

/** RFC 9110 12.5.1: the most specific range decides, and a client that names none takes anything. */
export function weightOf(ranges: Map<string, number>, mediaType: string): number {
  if (ranges.size === 0) return 1;
  const type = mediaType.split(';')[0]!.trim().toLowerCase();
  return ranges.get(type) ?? ranges.get(`${type.split('/')[0]}/*`) ?? ranges.get('*/*') ?? 0;
}
