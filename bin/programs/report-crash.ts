// Becomes dist/report-crash.js, which `serve` has Node load before any script. Whenever and however the script then
// dies, even of a syntax error, this leaves the error page in a file for the server to send.
import { writeFileSync } from 'node:fs';
import { errorPage } from '../../lib/response/error-page';

const file = process.env.CGI_SIMPLE_CRASH_FILE;

function report(error: unknown): void {
  try {
    writeFileSync(file!, errorPage(error));
  } catch {
    // The server has answered, and removed the folder.
  }
}

if (file !== undefined) process.on('uncaughtExceptionMonitor', report);
