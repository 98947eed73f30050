import { html, type Html } from '../codec/html';
import { type Excerpt, excerptAt, type Frame, framesOf } from './stack-frames';

/** Causes can form a circle, and an AggregateError can hold thousands. */
const MOST_ERRORS = 20;

const STYLE = html.raw(`
:root { color-scheme: light dark; --ink: #1f2328; --faint: #59636e; --paper: #fff; --panel: #f6f8fa; --rule: #d1d9e0; --red: #b3261e; --mark: #ffe3e0 }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e6edf3; --faint: #9ba5b0; --paper: #14181d; --panel: #1c2229; --rule: #39424c; --red: #ff9a91; --mark: #54231f }
}
body { max-width: 62rem; margin: 0 auto; padding: 1rem 1.25rem 2rem; font: 1rem/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper) }
h1, h2 { margin: 1.5rem 0 0; font-size: 1rem; color: var(--red) }
.message { margin: .25rem 0 1rem; font-size: 1.3rem; line-height: 1.35; white-space: pre-wrap; overflow-wrap: anywhere }
ol { margin: 0; padding: 0; list-style: none }
ol, pre { font: .85rem/1.6 ui-monospace, monospace }
li { padding: .15rem 0; color: var(--faint); overflow-wrap: anywhere }
summary { color: var(--ink); cursor: pointer }
pre { margin: .4rem 0 .6rem; padding: .5rem 0; overflow-x: auto; tab-size: 4; color: var(--ink); background: var(--panel); border: 1px solid var(--rule); border-radius: 6px }
pre > * { display: block; box-sizing: border-box; width: max-content; min-width: 100%; padding-right: 1rem }
pre > ::before { content: attr(data-line); display: inline-block; width: 5ch; margin-right: 2ch; text-align: right; color: var(--faint) }
mark { color: inherit; background: var(--mark) }
footer { margin-top: 2rem; padding-top: .75rem; font-size: .85rem; color: var(--faint); border-top: 1px solid var(--rule) }
`);

interface Failure {
  name: string;
  message: string;
  frames: Frame[];
  causes: unknown[];
}

/** Only these four things are read: an error's other properties may hold the request, or a password. */
function describe(error: unknown): Failure {
  try {
    if (error instanceof Error) {
      const grouped = error instanceof AggregateError ? (error.errors as unknown[]) : [];
      const causes = error.cause === undefined ? [...grouped] : [error.cause, ...grouped];
      return { name: String(error.name), message: String(error.message), frames: framesOf(error), causes };
    }
    const { message } = Object(error) as { message?: unknown };
    const text = typeof message === 'string' ? message : String(error);
    return { name: 'A value that is not an Error', message: text, frames: [], causes: [] };
  } catch {
    return { name: 'Error', message: 'What was thrown cannot be shown.', frames: [], causes: [] };
  }
}

function showLines({ lines, firstLine, failedLine }: Excerpt): Html[] {
  return lines.map((text, at) =>
    firstLine + at === failedLine
      ? html`<mark data-line="${firstLine + at}">${text}</mark>`
      : html`<span data-line="${firstLine + at}">${text}</span>`,
  );
}

function showFailure({ name, message, frames }: Failure, position: number): Html {
  const excerpts = frames.map(excerptAt);
  const innermost = excerpts.findIndex(Boolean);
  const items = frames.map(({ text }, at) => {
    const excerpt = excerpts[at];
    if (!excerpt) return html`<li>${text}</li>`;
    return html`<li>
      <details ${at === innermost && 'open'}>
        <summary>${text}</summary>
        <pre>${showLines(excerpt)}</pre>
      </details>
    </li>`;
  });
  return html`${position === 0 ? html`<h1>${name}</h1>` : html`<h2>Caused by: ${name}</h2>`}
    <p class="message">${message}</p>
    <ol>
      ${items}
    </ol>`;
}

/** A whole HTML page, to be sent as UTF-8, with an error's message, causes, stack and lines of source. Never throws. */
export function errorPage(error: unknown): string {
  const failures: Failure[] = [];
  // A set visits what is added to it meanwhile, and each error once.
  const errors = new Set([error]);
  for (const each of errors) {
    const failure = describe(each);
    for (const cause of failure.causes) errors.add(cause);
    if (failures.push(failure) === MOST_ERRORS) break;
  }
  const omitted = errors.size - failures.length;
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>500: the script failed</title>
        <style>
          ${STYLE}
        </style>
      </head>
      <body>
        <main>${failures.map(showFailure)} ${omitted > 0 && html`<p>At least ${omitted} more are not shown.</p>`}</main>
        <footer>
          The script failed. This page shows its source, so leave <code>showErrors</code> off on a public site.
        </footer>
      </body>
    </html>`;
  return String(page).toWellFormed();
}
