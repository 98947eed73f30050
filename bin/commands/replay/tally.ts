import { formatDuration } from './progress';

/** The statuses and times of one side's responses. */
export class Tally {
  readonly #statuses = new Map<string, number>();
  readonly #times: number[] = [];

  add(status: number | 'error', milliseconds?: number): void {
    this.#statuses.set(String(status), (this.#statuses.get(String(status)) ?? 0) + 1);
    if (milliseconds !== undefined) this.#times.push(milliseconds);
  }

  /** `200 × 41, 422 × 2; median 21 ms, 95% within 30 ms, slowest 48 ms` */
  toString(): string {
    const statuses = [...this.#statuses].sort().map(([status, count]) => `${status} × ${count}`);
    if (this.#times.length === 0) return statuses.join(', ');
    const times = Float64Array.from(this.#times).sort();
    const at = (share: number): string => formatDuration(times[Math.ceil(share * times.length) - 1]!);
    return `${statuses.join(', ')}; median ${at(0.5)}, 95% within ${at(0.95)}, slowest ${at(1)}`;
  }
}
