import { checkDepth, type Dump, type Entry, type PerlNode } from './nodes';

const PLACEHOLDERS = { hash: '{}', array: '[]', ref: 'do{my $o}' };

/**
 * A string as Perl source, after the characters that Perl will see: its own, or with `bytes` those of its UTF-8.
 * The source is ASCII, so that no charset of a column or of Perl's connection can change it.
 */
export function formatString(value: string, bytes: boolean): [identity: string, Entry['key']] {
  const identity = bytes ? Buffer.from(value).toString('latin1') : value;
  function escape(character: string): string {
    const code = character.codePointAt(0)!;
    if (/[ -~]/.test(character)) return `\\${character}`;
    return bytes ? `\\${code.toString(8).padStart(3, '0')}` : `\\x{${code.toString(16)}}`;
  }
  const source = /[^ -~]/.test(value)
    ? `"${identity.replace(/[^ -~]|["$@\\]/gu, escape)}"`
    : `'${value.replace(/[\\']/g, '\\$&')}'`;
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
