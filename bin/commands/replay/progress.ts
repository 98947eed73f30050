import { writeAll } from '../../../lib/system/descriptors';
import { flush, isSmartTerminal } from '../../terminal/output';

const REDRAW_MS = 100;
const WIDEST_BAR = 30;

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${milliseconds.toFixed(milliseconds < 9.95 ? 1 : 0)} ms`;
  if (milliseconds < 59_950) return `${(milliseconds / 1000).toFixed(1)} s`;
  const seconds = Math.round(milliseconds / 1000);
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** A bar on the last line of standard error, if that is a terminal. */
export class ProgressBar {
  readonly #shown = isSmartTerminal(2);
  readonly #start = performance.now();
  readonly #total: number;
  #done = 0;
  #drawnAt = -Infinity;

  constructor(total: number) {
    this.#total = total;
    this.#draw();
  }

  advance(): void {
    this.#done++;
    if (performance.now() - this.#drawnAt >= REDRAW_MS) this.#draw();
  }

  /** Lets `write` print above the bar. */
  interrupt(write: () => void): void {
    this.erase();
    write();
    flush();
    this.#draw();
  }

  erase(): void {
    if (this.#shown) writeAll(2, Buffer.from('\r\x1b[K'));
  }

  #draw(): void {
    if (!this.#shown) return;
    this.#drawnAt = performance.now();
    const [done, total] = [this.#done, this.#total];
    const left = done > 0 ? `, ${formatDuration(((this.#drawnAt - this.#start) / done) * (total - done))} left` : '';
    const label = ` ${done}/${total}${left}`;
    // A line that wraps can't be redrawn.
    const room = (process.stderr.columns || 80) - 1;
    const width = Math.max(Math.min(WIDEST_BAR, room - label.length - 2), 0);
    const bar = '#'.repeat(Math.floor((width * done) / total)).padEnd(width, '-');
    writeAll(2, Buffer.from(`\r${`[${bar}]${label}`.slice(0, room)}\x1b[K`));
  }
}
