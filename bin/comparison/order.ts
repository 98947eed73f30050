// Finds the lines or words that have no fixed order, such as the keys of a Perl hash.

/** A line or a word. Those of one `kind` are the same but for their values. */
export interface Item {
  text: string;
  kind: string;
}

/** For each of the reference's items, where another run has it; -1 if that has none like it. */
export type Places = number[];

function indexesBy(keys: string[], indexes: Iterable<number>): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  for (const index of indexes) {
    if (!groups.has(keys[index]!)) groups.set(keys[index]!, []);
    groups.get(keys[index]!)!.push(index);
  }
  return groups;
}

export function placesIn(other: Item[], reference: Item[]): Places {
  const places = reference.map(() => -1);
  const free = new Set(other.keys());
  for (const key of ['text', 'kind'] as const) {
    const groups = indexesBy(
      other.map((item) => item[key]),
      [...free].reverse(),
    );
    reference.forEach((item, index) => {
      if (places[index] === -1) free.delete((places[index] = groups.get(item[key])?.pop() ?? -1));
    });
  }
  const isAligned =
    other.length === reference.length && other.every(({ kind }, index) => kind === reference[index]!.kind);
  if (!isAligned) return places;
  // Two counters that went from 5 and 6 to 6 and 7 have changed, and not moved.
  const changed = new Set(
    reference.filter(({ text }, index) => other[places[index]!]!.text !== text).map(({ kind }) => kind),
  );
  return places.map((place, index) => (changed.has(reference[index]!.kind) ? index : place));
}

/** For the gap after each item: whether any item has moved across it, and whether its two neighbours have parted. */
function gapsOf(places: Places, reference: Item[]): { crossed: boolean; parted: boolean }[] {
  const leastAfter = places.map(() => Infinity);
  for (let i = places.length - 1; i > 0; i--)
    leastAfter[i - 1] = Math.min(leastAfter[i]!, places[i]! < 0 ? Infinity : places[i]!);
  const moved = [...places.keys()].filter((index) => places[index]! >= 0).sort((a, b) => places[a]! - places[b]!);
  const pair = (first?: number, second?: number): string => `${reference[first!]?.text}\n${reference[second!]?.text}`;
  const neighbours = new Set(moved.map((index, at) => pair(index, moved[at + 1])));
  let most = -1;
  return places.map((place, index) => ({
    crossed: (most = Math.max(most, place)) > leastAfter[index]!,
    parted: place >= 0 && places[index + 1]! >= 0 && !neighbours.has(pair(index, index + 1)),
  }));
}

/** If this many runs agree on an order, they have it from a file that an earlier request wrote. */
const SETTLED = 12;

export interface Shuffle {
  /** The reference's items that are in another order. */
  indexes: number[];
  /** Whether the other runs of the original show that they have no fixed order. */
  isNoise: boolean;
}

/**
 * Two runs may share much of their order by chance. So while more runs can be had, they must show every move that the
 * port makes, and a value can't leave its key. When no more can be learnt, any move among the same items will do.
 */
export function shufflesOf(reference: Item[], port: Places, reruns: Places[], isFinal: boolean): Shuffle[] {
  const [gaps, ...evidence] = [port, ...reruns].map((places) => gapsOf(places, reference));
  const stretches: number[][] = [];
  gaps!.forEach(({ crossed }, index) => {
    if (crossed && !gaps![index - 1]?.crossed) stretches.push([]);
    if (crossed) stretches.at(-1)!.push(index);
  });
  return stretches.map((stretch) => {
    const orders = new Set(reruns.map((places) => String(stretch.map((index) => places[index]))));
    const isAllKnown = isFinal || (reruns.length >= SETTLED && orders.size === 1);
    const isShown = (what: 'crossed' | 'parted'): boolean => {
      const seen = stretch.filter((gap) => gaps![gap]![what]).map((gap) => evidence.some((run) => run[gap]![what]));
      return !seen.includes(false) || (isAllKnown && seen.includes(true));
    };
    const indexes = [...stretch, stretch.at(-1)! + 1].filter((index) => port[index]! >= 0);
    return { indexes, isNoise: isShown('crossed') && isShown('parted') };
  });
}

/** Gives `other` with the counterparts of these items of the reference in the reference's order. */
export function inOrder<T>(other: T[], places: Places, indexes: Iterable<number> = places.keys()): T[] {
  const from = Array.from(indexes, (index) => places[index]!).filter((place) => place >= 0);
  const result = [...other];
  from.toSorted((a, b) => a - b).forEach((slot, index) => (result[slot] = other[from[index]!]!));
  return result;
}
