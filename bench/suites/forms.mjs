// Whole CGI processes: a sticky form of ten fields that fails and is shown again, beside the same in CGI.pm.
// Then forms of 1,000 and 10,000 fields.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { cli, project, root } from '../../spec/support/files.mjs';
import { largeForms } from '../large-forms.mjs';
import { race, timeShortProcess } from '../measure.mjs';

const SCHEMAS = {
  Valibot: `import * as v from 'valibot';
    import { toStandardJsonSchema } from '@valibot/to-json-schema';
    const line = v.pipe(v.string('Fill this in.'), v.maxLength(100));
    const schema = toStandardJsonSchema(v.object({
      name: line, street: line, city: line,
      email: v.pipe(v.string(), v.email('That is no address.')),
      qty: v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(99, 'Order from 1 to 99.')),
      size: v.picklist(['S', 'M', 'L']),
      delivery: v.picklist(['Post', 'Courier']),
      items: v.pipe(v.array(v.picklist(['Sencha', 'Rooibos', 'Teapot'])), v.minLength(1)),
      gift: v.boolean(),
      note: v.optional(v.pipe(v.string(), v.maxLength(500))),
    }));`,
  Zod: `import * as z from 'zod';
    const line = z.string('Fill this in.').max(100);
    const schema = z.object({
      name: line, street: line, city: line,
      email: z.email('That is no address.'),
      qty: z.int().min(1).max(99, 'Order from 1 to 99.'),
      size: z.enum(['S', 'M', 'L']),
      delivery: z.enum(['Post', 'Courier']),
      items: z.array(z.enum(['Sencha', 'Rooibos', 'Teapot'])).min(1),
      gift: z.boolean(),
      note: z.string().max(500).optional(),
    });`,
};

const PAGE = `import { html, Query } from 'cgi-simple';
  import { bindForm } from 'cgi-simple/forms';
  const q = new Query();
  const form = await bindForm(q, schema, { method: 'get' });
  const kinds = { name: 'input', street: 'input', city: 'input', email: 'input', qty: 'input',
    size: 'select', delivery: 'radios', items: 'checkboxes', gift: 'checkbox', note: 'textarea' };
  const rows = Object.entries(kinds).map(([name, kind]) => html\`<p>\${name} \${form[kind](name)} \${form.error(name)}</p>\`);
  q.print(q.header({ status: form.status }), html\`<form>\${form.summary()}\${rows}</form>\`);`;

const PERL = String.raw`#!/usr/bin/perl
  use strict; use CGI;
  my $q = CGI->new;
  my %choices = (size => [qw(S M L)], delivery => [qw(Post Courier)], items => [qw(Sencha Rooibos Teapot)]);
  my %errors;
  sub text { scalar($q->param($_[0])) // '' }
  for (qw(name street city)) { $errors{$_} = 'Fill this in.' unless text($_) =~ /\A.{1,100}\z/s }
  $errors{email} = 'That is no address.' unless text('email') =~ /\A[^@\s]+@[^@\s]+\.\w+\z/;
  $errors{qty} = 'Order from 1 to 99.' unless text('qty') =~ /\A[1-9]\d?\z/;
  $errors{note} = 'Too long.' if length text('note') > 500;
  for my $name (keys %choices) {
    my %known = map { $_ => 1 } @{$choices{$name}};
    my @sent = $q->multi_param($name);
    $errors{$name} = 'Choose one.' if !@sent || grep { !$known{$_} } @sent;
  }
  my @rows = (
    (map { [$_, $q->textfield($_)] } qw(name street city email qty)),
    [size => $q->popup_menu(size => $choices{size})],
    [delivery => scalar $q->radio_group(delivery => $choices{delivery})],
    [items => scalar $q->checkbox_group(items => $choices{items})],
    [gift => $q->checkbox('gift')],
    [note => $q->textarea('note')],
  );
  print $q->header(-status => %errors ? 422 : 200), '<form><ul>', (map { "<li>$_: $errors{$_}</li>" } sort keys %errors), '</ul>',
    (map { "<p>$_->[0] $_->[1] " . ($errors{$_->[0]} // '') . '</p>' } @rows), '</form>';`;

const QUERY_STRING =
  'name=Kim&street=1+Mill+Lane&city=&email=kim&qty=300&size=M&delivery=Post&items=Sencha&items=Teapot&gift=on&note=Hi';

export default async function ({ quick }) {
  const names = Object.keys(SCHEMAS);
  const sources = Object.fromEntries(names.map((name) => [`${name}.mjs`, `${SCHEMAS[name]}\n${PAGE}`]));
  const cwd = project({ ...sources, 'perl.cgi': PERL });
  for (const name of ['zod', 'valibot', '@valibot', 'bun']) {
    fs.symlinkSync(`${root}/node_modules/${name}`, `${cwd}/node_modules/${name}`);
  }
  execFileSync(process.execPath, [cli, 'build', ...Object.keys(sources), '--out-dir', '.', '--standalone'], { cwd });

  const env = { GATEWAY_INTERFACE: 'CGI/1.1', REQUEST_METHOD: 'GET', QUERY_STRING };
  const time = (name) => () => timeShortProcess([`./${name}.cgi`], { cwd, env, expect: 'Order from 1 to 99.' });
  const t = await race(Object.fromEntries([...names, 'perl'].map((name) => [name, time(name)])), quick ? 1 : 30);
  const sticky = names.map((name) => ({
    measure: `A sticky form of ten fields, standalone with ${name}, speed against CGI.pm`,
    value: t.perl / t[name],
    atLeast: 1,
    figures: `${t[name].toFixed(1)} ms; Perl ${t.perl.toFixed(1)} ms`,
  }));
  return [...sticky, ...(await largeForms({ quick }))];
}
