import { corrupt } from '../errors';
import { isObject, type Json } from '../json';
import { formatString } from './format';
import { checkDepth, type Entry, type Hash, type PerlNode } from './nodes';

/** How a node looks from one place in the graph, and its parts from there. */
interface Seen {
  node: PerlNode;
  json: Json;
  items?: Seen[];
  entries?: Map<string, Seen>;
}

/** Shared references can stand for more data than any memory holds. */
const MAX_EXPANSION = 64;
const ALWAYS_ALLOWED = 2 ** 20;

/** A Perl hash as JSON, and the way back: `assign` changes only those nodes whose JSON differs. */
export class JsonView {
  readonly #root: Seen;
  readonly #bytes: boolean;
  readonly #places = new Map<PerlNode, number>();
  readonly #ancestors = new Set<PerlNode>();
  #budget: number;
  #changed = false;

  /** `size` is the length of the source. `bytes` has new strings written as UTF-8. */
  constructor(root: Hash, size: number, bytes = false) {
    this.#bytes = bytes;
    this.#budget = Math.max(size * MAX_EXPANSION, ALWAYS_ALLOWED);
    this.#root = this.#see(root);
  }

  get json(): Record<string, Json> {
    return this.#root.json as Record<string, Json>;
  }

  /** Makes the hash hold `value`, and says whether that changed it. It can be called once. */
  assign(value: Record<string, Json | undefined>): boolean {
    this.#merge(this.#root, value);
    return this.#changed;
  }

  #see(node: PerlNode): Seen {
    this.#spend(node.kind === 'scalar' ? node.source.length : 2);
    if (node.kind === 'scalar') return { node, json: node.value };
    // JSON has no way to point back at a parent.
    if (this.#ancestors.has(node)) return { node, json: null };
    checkDepth(this.#ancestors.size + 1);
    this.#places.set(node, (this.#places.get(node) ?? 0) + 1);
    this.#ancestors.add(node);
    const seen = this.#seeInside(node);
    this.#ancestors.delete(node);
    return seen;
  }

  #seeInside(node: Exclude<PerlNode, { kind: 'scalar' }>): Seen {
    if (node.kind === 'ref') {
      const { json } = this.#see(node.target);
      return { node, json: /boolean.$/i.test(node.blessed ?? '') ? Boolean(Number(json)) : json };
    }
    if (node.kind === 'array') {
      const items = node.items.map((item) => this.#see(item));
      return { node, items, json: items.map(({ json }) => json) };
    }
    const entries = new Map<string, Seen>();
    for (const { key, node: item } of node.entries.values()) {
      this.#spend(key.source.length);
      entries.set(key.value, this.#see(item));
    }
    return { node, entries, json: Object.fromEntries(Array.from(entries, ([name, { json }]) => [name, json])) };
  }

  #spend(size: number): void {
    this.#budget -= size;
    if (this.#budget < 0) throw corrupt(`its shared references stand for over ${MAX_EXPANSION} times its size`);
  }

  #merge(seen: Seen | undefined, value: Json): PerlNode {
    if (seen && JSON.stringify(seen.json) === JSON.stringify(value)) return seen.node;
    let next: PerlNode;
    if (Array.isArray(value)) next = { kind: 'array', items: this.#mergeItems(seen?.items ?? [], value) };
    else if (isObject(value)) next = { kind: 'hash', entries: this.#mergeEntries(seen, value) };
    else next = this.#scalar(value as Exclude<Json, object>);
    const old = (seen?.items ?? seen?.entries) && seen.node.kind === next.kind ? seen.node : undefined;
    if (!old) this.#changed = true;
    // The script saw a shared node as separate copies, so a change to one must not reach the others.
    return old && this.#places.get(old) === 1 ? Object.assign(old, next) : { ...next, blessed: old?.blessed };
  }

  /** Items are matched by value first, so that one keeps its class when others come and go. */
  #mergeItems(old: Seen[], values: Json[]): PerlNode[] {
    const byValue = new Map<string, Seen[]>();
    for (const seen of old.toReversed()) {
      const text = JSON.stringify(seen.json);
      if (!byValue.get(text)?.push(seen)) byValue.set(text, [seen]);
    }
    const same = values.map((value) => byValue.get(JSON.stringify(value))?.pop());
    if (old.length !== values.length || same.some((seen, index) => seen && seen !== old[index])) this.#changed = true;
    const taken = new Set(same);
    const edited = (index: number): Seen | undefined => (taken.has(old[index]) ? undefined : old[index]);
    return values.map((value, index) => same[index]?.node ?? this.#merge(edited(index), value));
  }

  #mergeEntries(seen: Seen | undefined, value: Record<string, Json | undefined>): Map<string, Entry> {
    const wanted = new Map(Object.entries(value).filter((pair): pair is [string, Json] => pair[1] !== undefined));
    const entries = new Map<string, Entry>();
    for (const [identity, { key, node }] of seen?.entries ? (seen.node as Hash).entries : []) {
      const child = seen!.entries!.get(key.value)!;
      if (!wanted.has(key.value)) this.#changed = true;
      // A key in bytes and one in characters can read alike. The script saw the later.
      else
        entries.set(identity, { key, node: child.node === node ? this.#merge(child, wanted.get(key.value)!) : node });
    }
    for (const [name, item] of wanted) {
      if (seen?.entries?.has(name)) continue;
      const [identity, key] = formatString(name, this.#bytes);
      entries.set(identity, { key, node: this.#merge(undefined, item) });
    }
    return entries;
  }

  #scalar(value: Exclude<Json, object>): PerlNode {
    if (typeof value === 'string') return formatString(value, this.#bytes)[1];
    // Data::Dumper writes booleans so from Perl 5.38 on, and every Perl reads them.
    const source = typeof value === 'boolean' ? `!!${Number(value)}` : String(value ?? 'undef');
    return { kind: 'scalar', source, value };
  }
}
