import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { companion } from '../../programs/start';

/** Has one run of a script show its errors, and keeps the page of an error that left it no time to answer. */
export class CrashPage {
  readonly #folder = mkdtempSync(join(tmpdir(), 'cgi-simple-'));
  readonly #file = join(this.#folder, 'page.html');

  /** Through variables, this also reaches a Node that a shell script starts. */
  get variables(): Record<string, string> {
    const preload = `--require ${JSON.stringify(companion('report-crash.js'))}`;
    return {
      CGI_SIMPLE_SHOW_ERRORS: '1',
      CGI_SIMPLE_CRASH_FILE: this.#file,
      NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${preload}`.trim(),
    };
  }

  read(): string | undefined {
    return existsSync(this.#file) ? readFileSync(this.#file, 'utf8') : undefined;
  }

  remove(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
