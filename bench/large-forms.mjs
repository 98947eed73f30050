// Binding and drawing a form of 1,000 and of 10,000 fields, inside one process. Time and size must grow in step.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { html, Query } from 'cgi-simple';
import { bindForm } from 'cgi-simple/forms';
import * as v from 'valibot';
import { race } from './measure.mjs';

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

/** Each gives a schema's fields, what is sent, and how the page is drawn. Every one fails, and so is shown again. */
const FORMS = {
  'rows, half of their fields wrong': (count) => ({
    fields: { rows: v.array(v.object({ sku: v.string(), qty: v.number() })) },
    body: times(count / 2, (at) => `rows[${at}].sku=s${at}&rows[${at}].qty=many`),
    draw: (form) =>
      form
        .rows('rows')
        .flatMap((row) => [`${row}.sku`, `${row}.qty`])
        .map((name) => [form.input(name), form.errors[name] && form.error(name)]),
  }),
  'ticked checkboxes': (count) => ({
    fields: { name: v.string(), boxes: v.array(v.string()) },
    body: times(count, (at) => `boxes=b${at}`),
    draw: (form) =>
      form.checkboxes(
        'boxes',
        times(count, (at) => `b${at}`),
      ),
  }),
  // Valibot searches its whole list for each value, so this one grows faster than the form.
  "ticked checkboxes from Valibot's picklist": (count) => ({
    fields: { name: v.string(), boxes: v.array(v.picklist(times(count, (at) => `b${at}`))) },
    body: times(count, (at) => `boxes=b${at}`),
    draw: (form) => form.checkboxes('boxes'),
  }),
  'secrets that the errors quote': (count) => ({
    fields: Object.fromEntries(times(count, (at) => [`pin${at}`, v.pipe(v.string(), v.digits())])),
    body: times(count, (at) => `pin${at}=x${at}`),
    draw: (form) => times(count, (at) => [form.input(`pin${at}`), form.error(`pin${at}`)]),
  }),
};

/** The rows again, timed by Perl itself so that its start is left out. */
const PERL = String.raw`use CGI; use Time::HiRes 'time';
  my $body = <STDIN>; CGI->new('a=1')->textfield('a');
  my $start = time; my $q = CGI->new($body); my ($errors, $page) = ('', '');
  for my $name ($q->param) {
    my $error = $name =~ /qty$/ && $q->param($name) !~ /^\d+$/ ? 'Enter a number.' : '';
    $errors .= "<li>$name: $error</li>" if $error;
    $page .= $q->textfield($name) . $error;
  }
  print 1000 * (time - $start);`;

function prepare(make, count) {
  const { fields, body, draw } = make(count);
  const [schema, text] = [toStandardJsonSchema(v.object(fields)), body.join('&')];
  const prepared = { text, size: 0 };
  prepared.time = async () => {
    const start = performance.now();
    const form = await bindForm(new Query(text), schema);
    const page = String(html`${form.summary()}${draw(form)}`);
    const elapsed = performance.now() - start;
    assert.deepEqual([form.status, page.match(/<input/g).length], [422, count]);
    prepared.size = page.length;
    return elapsed;
  };
  return prepared;
}

export async function largeForms({ quick }) {
  const rows = [];
  for (const [name, make] of Object.entries(FORMS)) {
    const [small, large] = [prepare(make, 1000), prepare(make, 10_000)];
    const perl = name.startsWith('rows') && (() => Number(execFileSync('perl', ['-e', PERL], { input: large.text })));
    const t = await race({ small: small.time, large: large.time, ...(perl && { perl }) }, quick ? 1 : 15);
    const figure = (ms, { size }) => `${ms.toFixed(1)} ms and ${Math.round(size / 1000)} kB`;
    rows.push({
      measure: `Binding and drawing ${name}: time for each field at 10,000 fields, against 1,000`,
      value: t.large / t.small / 10,
      atMost: name.includes('picklist') ? undefined : 2,
      figures: `${figure(t.small, small)}; ${figure(t.large, large)}`,
    });
    if (perl) {
      const figures = `${t.large.toFixed(1)} ms; Perl ${t.perl.toFixed(1)} ms`;
      rows.push({ measure: 'The same rows at 10,000 fields, speed against CGI.pm', value: t.perl / t.large, figures });
    }
  }
  return rows;
}
