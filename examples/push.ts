// Server push: one response whose parts replace each other. Browsers honour it for images.
import { setTimeout as sleep } from 'node:timers/promises';
import { html, type Html, type Query } from 'cgi-simple';
import { handle } from 'cgi-simple/host';
import { page } from './shared/page';

const STEPS = 5;

function picture(step: number): Html {
  return html`<svg xmlns="http://www.w3.org/2000/svg" width="320" height="48" viewBox="0 0 320 48">
    <rect width="320" height="48" rx="8" fill="#5d6b63" />
    <rect width="${(320 * step) / STEPS}" height="48" rx="8" fill="#25664a" />
    <text x="16" y="30" fill="#fff" font-family="sans-serif">
      ${step < STEPS ? `Brewing: ${step} of ${STEPS}` : 'Ready'}
    </text>
  </svg>`;
}

async function brew(q: Query): Promise<void> {
  q.print(q.multipartInit());
  for (let step = 1; step < STEPS; step++) {
    // print() gives false once the visitor has left.
    if (!q.print(q.multipartStart('image/svg+xml'), picture(step), q.multipartEnd())) return;
    await sleep(400);
  }
  q.print(q.multipartStart('image/svg+xml'), picture(STEPS), q.multipartFinal());
}

void handle((q) => {
  if (q.param('brew')) return brew(q);
  return q.print(q.header(), page('Server push', html`<p class="card"><img src="?brew=1" alt="A progress bar" /></p>`));
});
