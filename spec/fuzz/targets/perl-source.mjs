import assert from 'node:assert/strict';
import fs from 'node:fs';
import { findingsIn } from '../../../bin/commands/check/findings.ts';
import { tokenize } from '../../../bin/commands/check/tokens.ts';
import { repeat } from '../support.mjs';

export const seeds = [
  fs.readFileSync(new URL('../../../fixtures/porting/order.pl', import.meta.url)),
  'use CGI qw(:standard\n-nph *table);\nprint <<A, <<~\'B\', h1("x");\n@{[ $q->p ]} $CGI::VERSION\nA\n  b\n  B\nhr;\n',
  '=pod\n\n$q->p\n\n=cut\ns{a}\n{$q->b}ge; tr/a/b/; $x = $y / 2; split /,/; %h = (s => 1);\nformat =\n@<<\n.\n__END__\n"',
  'sub f ($$) { my $f = $self->{cgi}->param("f"); <$f>; for my $i ($q->param("a")) {} new CGI(\\*IN) }\n',
];

export const words = [
  ...[
    '"',
    "'",
    '`',
    '/',
    '\\',
    '#',
    '{',
    '}',
    '(',
    ')',
    '\n',
    '\r\n',
    '=>',
    '->',
    '<<A',
    '\nA\n',
    '\n=pod\n',
    '\n=cut\n',
  ],
  ...[
    'qq',
    'qw',
    's',
    '/e',
    '@{[',
    ']}',
    '${\\',
    '$q->p',
    'use CGI ',
    '$CGI::',
    'FATAL = ',
    'constructor',
    '__proto__',
  ],
];

function read(source) {
  const { tokens, error } = tokenize(source);
  return { tokens, findings: findingsIn(tokens), error };
}

export const parse = (bytes) => void read(bytes.toString('latin1'));

export function check(bytes) {
  const source = bytes.toString('latin1');
  const lines = source.split('\n');
  const { tokens, findings, error } = read(source);
  for (const { line } of [...findings, ...(error ? [error] : [])]) assert.ok(line >= 1 && line <= lines.length);
  for (const { kind, text, line } of tokens) {
    // An escaped delimiter in the code of s///e loses its backslash.
    if (kind === 'word')
      assert.ok(lines[line - 1].replaceAll('\\', '').includes(text), `${text} is not on line ${line}`);
  }

  // A comment above the script moves every finding down a line, and changes nothing else.
  assert.deepEqual(
    read(`# it's\n${source}`).findings,
    findings.map((finding) => ({ ...finding, line: finding.line + 1 })),
  );
}

export const shapes = {
  'usual code': repeat('print $q->h1("Hello, $name"), join(",", $q->param("a")); # note\n'),
  'one long string': repeat('\\"$x', '"', '"'),
  'one long word': repeat('a::'),
  'open brackets': repeat('{', 'q'),
  'unclosed code in a string': repeat('@{[', '"', '"'),
  'much code in a string': repeat('@{[ 1 ]}', '"', '"'),
  'here-documents on one line': repeat('<<A,'),
  'many here-documents': repeat('<<A;\nx\nA\n'),
  'words and spaces': repeat(`a${' '.repeat(99)}`),
  'one run of spaces': repeat(' ', 'sub format '),
  'unclosed prototypes': repeat('sub ($$$'),
  'an endless import list': repeat('-x ', 'use CGI '),
  'imports with no end': repeat('use CGI p '),
  'nested calls': repeat('f(1,$q->param('),
  'many modules': repeat('use A::B; open(F, "|x", '),
  'a path of slashes': repeat('/bin', '"', '"'),
  documentation: repeat('=a\n=cut\n'),
};
