// One HTML page for a whole run. It loads nothing and runs nothing, and all that was recorded is text in it.
import { type Html, html } from '../../../lib/codec/html';
import type { ExcuseTotal } from '../../comparison/excuses';
import { plural } from '../../terminal/output';
import type { Finding, Group } from './findings';
import type { Summary } from './replay';

const STYLE = `
:root { color-scheme: light dark; --ink: #1f2328; --dim: #59636e; --paper: #fff; --shade: #f6f8fa; --rule: #d1d9e0;
  --bad: #b3261e; --good: #1a7f37; --old: #ffebe9; --new: #dafbe1; --old-mark: #ffb8b3; --new-mark: #8fe6a5; --note: #fff8c5; }
@media (prefers-color-scheme: dark) { :root { --ink: #e6edf3; --dim: #9fa8b2; --paper: #0d1117; --shade: #161b22; --rule: #3d444d;
  --bad: #ff8a80; --good: #56d364; --old: #3a1618; --new: #12301c; --old-mark: #7a2a2c; --new-mark: #1f5e32; --note: #3b2f08; } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); max-width: 72rem; margin: 0 auto; padding: 1.5rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin: 0; } h2 { font-size: 1.15rem; margin: 1.5rem 0 .5rem; } h3 { font-size: 1rem; margin: 0; }
p, ul { margin: .35rem 0; } .dim { color: var(--dim); } .bad { color: var(--bad); } .good { color: var(--good); }
.totals { display: flex; flex-wrap: wrap; gap: .75rem; margin: 1rem 0; padding: 0; list-style: none; }
.totals li { border: 1px solid var(--rule); border-radius: 6px; padding: .4rem 1rem; min-width: 6rem; }
.totals b { display: block; font-size: 1.5rem; }
.warning { background: var(--note); border-radius: 6px; padding: .6rem 1rem; }
section { border: 1px solid var(--rule); border-radius: 6px; padding: .75rem 1rem; margin: .75rem 0; }
code, pre, td { font: 13px/1.45 ui-monospace, Menlo, Consolas, monospace; white-space: pre-wrap; }
pre { background: var(--shade); padding: .5rem; margin: .35rem 0; }
table { width: 100%; table-layout: fixed; border-collapse: collapse; margin: .5rem 0; }
th, td { text-align: left; vertical-align: top; padding: .1rem .5rem; } th + th, td + td { border-left: 1px solid var(--rule); }
th, .place { background: var(--shade); } .place { color: var(--dim); } th { border-bottom: 1px solid var(--rule); }
.excuses td { font: 14px/1.45 system-ui, sans-serif; border-bottom: 1px solid var(--rule); }
.old { background: var(--old); } .new { background: var(--new); } del, ins { text-decoration: none; font-weight: 600; }
del { background: var(--old-mark); } ins { background: var(--new-mark); } summary { cursor: pointer; color: var(--dim); }
`;

/** Splits a line around the words in which it departs from its counterpart. */
function aroundChange(line: string, counterpart: string): [string, string, string] {
  const split = (text: string): string[] => text.match(/[\p{L}\p{N}]+|[^]/gu) ?? [];
  const [own, other] = [split(line), split(counterpart)];
  const most = Math.min(own.length, other.length);
  let [start, end] = [0, 0];
  while (start < most && own[start] === other[start]) start++;
  while (start + end < most && own.at(-1 - end) === other.at(-1 - end)) end++;
  const piece = (from: number, to: number): string => own.slice(from, to).join('');
  return [piece(0, start), piece(start, own.length - end), piece(own.length - end, own.length)];
}

// White space shows in a cell, so these templates must stay as they are written.
// prettier-ignore
function changedRow(old: string | undefined, now: string | undefined): Html {
  const [[a, was, b], [c, is, d]] = [aroundChange(old ?? '', now ?? ''), aroundChange(now ?? '', old ?? '')];
  const left = old === undefined ? html`<td></td>` : html`<td class="old">${a}<del>${was}</del>${b}</td>`;
  const right = now === undefined ? html`<td></td>` : html`<td class="new">${c}<ins>${is}</ins>${d}</td>`;
  return html`<tr>${left}${right}</tr>`;
}

// prettier-ignore
function rowsOf(diff: string[]): Html[] {
  const rows: Html[] = [];
  const [old, now]: [string[], string[]] = [[], []];
  // A line that starts with a backslash says that the one before it has no line break.
  const endsDiffer = diff.filter((line) => line[0] === '\\').length === 1;
  for (const line of [...diff, '']) {
    const [sign, text] = [line[0], line.slice(1)];
    if (sign === '-' || sign === '+') {
      (sign === '-' ? old : now).push(text);
      continue;
    }
    const last = now.length > 0 ? now : old;
    if (sign === '\\') {
      if (endsDiffer && last.length > 0) last.push(`${last.pop()!} (no line break)`);
      continue;
    }
    while (old.length + now.length > 0) rows.push(changedRow(old.shift(), now.shift()));
    if (sign === ' ' && !text.startsWith('…')) rows.push(html`<tr><td>${text}</td><td>${text}</td></tr>`);
    else if (sign) rows.push(html`<tr><td class="place" colspan="2">${text.trim()}</td></tr>`);
  }
  return rows;
}

function findingHtml({ number, place, request, reason, sides, diff }: Finding): Html {
  const compared = sides.filter(({ sign }) => sign);
  return html`<p>Record ${number} <span class="dim">(${place})</span> ${request && html`<code>${request}</code>`}</p>
    ${reason && html`<p class="bad">${capitalize(reason)}.</p>`}
    ${
      compared.length > 0 &&
      html`<table>
        <tr>
          ${compared.map(({ label, status }) => html`<th scope="col">${label} <span class="dim">${status}</span></th>`)}
        </tr>
        ${rowsOf(diff)}
      </table>`
    }
    ${sides.map(({ label, status, log, sign }) => [
      (!sign || log.length > 0) && html`<p><b>${label}</b>: ${status}</p>`,
      log.length > 0 && html`<pre>${log.join('\n')}</pre>`,
    ])}`;
}

function groupHtml({ count, examples: [first, ...others], numbers }: Group): Html {
  const place = first!.diff.find((line) => line[0] === '@')?.slice(2);
  const list = `${numbers.join(', ')}${count > numbers.length ? ` and ${count - numbers.length} more` : ''}`;
  return html`<section>
    <h3>
      ${plural(count, 'record')} ${first!.failed ? 'failed' : count === 1 ? 'differs' : 'differ in the same way'}
      ${place && html`<span class="dim">in</span> <code>${place}</code>`}
    </h3>
    ${findingHtml(first!)}
    ${
      count > 1 &&
      html`<details>
        <summary>Records ${list}</summary>
        ${others.map(findingHtml)}
      </details>`
    }
  </section>`;
}

// prettier-ignore
function excusesHtml(excuses: ExcuseTotal[]): Html {
  const rows = excuses.map(({ what, why, example = [], records, first }) =>
    html`<tr><td>${what}</td><td>${capitalize(why)}</td><td>${example.filter(Boolean).join('\n')}</td><td>${records}, from record ${first}</td></tr>`);
  const head = ['What', 'Why', 'For example', 'Records'].map((name) => html`<th scope="col">${name}</th>`);
  return html`<h2>Allowed to differ</h2><table class="excuses"><tr>${head}</tr>${rows}</table>`;
}

const capitalize = (text: string): string => text[0]!.toUpperCase() + text.slice(1);

function verdictOf({ total, sent, different, failed, compares, warning }: Summary): [string, 'good' | 'bad'] {
  if (failed > 0)
    return [`${plural(failed, 'record')} failed${different > 0 ? `, and ${different} differed` : ''}`, 'bad'];
  if (different > 0)
    return [`${different} of ${plural(sent, 'record')} ${different === 1 ? 'differs' : 'differ'}`, 'bad'];
  if (sent < total) return ['The run was stopped', 'bad'];
  if (warning) return ['No proof', 'bad'];
  return [compares ? 'No difference' : 'Every record was accepted', 'good'];
}

/** `method` says what was compared, and how. */
export function reportPage(summary: Summary, file: string, method: string): string {
  const { total, sent, good, different, failed, compares, sides, warning, notes, excuses, groups, ungrouped } = summary;
  const [verdict, mood] = verdictOf(summary);
  const totals = { [compares ? 'the same' : 'accepted']: good, different, failed, 'not sent': total - sent };
  const time = `${new Date().toISOString().slice(0, 16).replace('T', ' ')} UTC`;
  return `${String(
    html`<!doctype html>
      <html lang="en">
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width" />
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'" />
        <title>${verdict}: replay of ${file}</title>
        ${html.raw(`<style>${STYLE}</style>`)}
        <main>
          <h1 class="${mood}">${verdict}</h1>
          <p class="dim">Replay of <code>${file}</code>, ${time}. ${method}</p>
          ${warning && html`<p class="warning">${capitalize(warning)}.</p>`}
          <ul class="totals">
            ${Object.entries(totals).map(([name, count]) => html`<li><b>${count}</b> ${name}</li>`)}
          </ul>
          ${sides.map(({ label, summary: tally }) => html`<p><b>${label}</b> <span class="dim">${tally}</span></p>`)}
          ${groups.length > 0 && html`<h2>What to look at</h2>`} ${groups.map(groupHtml)}
          ${ungrouped > 0 && html`<p>Not shown: ${plural(ungrouped, 'record')} with other kinds of difference. The output in the terminal lists them all.</p>`}
          ${excuses.length > 0 && excusesHtml(excuses)}
          ${
            notes.length > 0 &&
            html`<h2>Notes</h2>
              <ul>
                ${notes.map((note) => html`<li>${note}</li>`)}
              </ul>`
          }
        </main>
      </html>`,
  )}\n`;
}
