import { checkDepth, type Dump, type Entry, type PerlNode } from './nodes';

const PLACEHOLDERS = { hash: '{}', array: '[]', ref: 'do{my $o}' };

/** A string as Perl source, after the characters that Perl will see: its own, or with `bytes` those of its UTF-8. */
export function formatString(value: string, bytes: boolean): [identity: string, Entry['key']] {
  const identity = bytes ? Buffer.from(value).toString('latin1') : value;
  const escape = (character: string): string =>
    /[ -~]/.test(character) ? `\\${character}` : `\\x{${character.codePointAt(0)!.toString(16)}}`;
  const source =
    bytes || !/[^ -~]/.test(value)
      ? `'${identity.replace(/[\\']/g, '\\$&')}'`
      : `"${value.replace(/[^ -~]|["$@\\]/gu, escape)}"`;
  return [identity, { kind: 'scalar', source, value }];
}

/** Writes a graph in the manner of Data::Dumper: a reference that was seen before is filled in by a later statement. */
export function formatDump({ root, globs }: Dump): string {
  const paths = new Map<PerlNode, string>();
  const statements = [...globs];

  function body(node: PerlNode, path: string, arrow: string, depth: number): string {
    const child = (item: PerlNode, step: string): string => format(item, path + arrow + step, '', depth + 1);
    switch (node.kind) {
      case 'scalar':
        return node.source;
      case 'array':
        return `[${node.items.map((item, index) => child(item, `[${index}]`)).join(',')}]`;
      case 'hash': {
        const pair = ({ key, node: item }: Entry): string => `${key.source} => ${child(item, `{${key.source}}`)}`;
        return `{${Array.from(node.entries.values(), pair).join(',')}}`;
      }
      case 'ref': {
        const target = format(node.target, `\${${path}}`, '->', depth + 1);
        // A literal is read-only, so it cannot be blessed.
        return node.blessed && !target.startsWith('*') ? `do{\\(my $o = ${target})}` : `\\${target}`;
      }
    }
  }

  function format(node: PerlNode, path: string, arrow: string, depth: number): string {
    checkDepth(depth);
    if (node.kind !== 'scalar' && paths.has(node)) {
      statements.push(`${path} = ${paths.get(node)}`);
      return PLACEHOLDERS[node.kind];
    }
    paths.set(node, path);
    const text = body(node, path, arrow, depth);
    return node.blessed ? `bless( ${text}, ${node.blessed} )` : text;
  }

  const text = format(root, '$D', '->', 0);
  return `$D = ${[text, ...statements].join(';')};;$D`;
}
