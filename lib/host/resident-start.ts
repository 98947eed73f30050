// Loaded before a resident script. cgi-fcgi closes the script's standard error, so a script that fails before it
// calls handle() would leave no trace. This answers the waiting requests with its error, and ends.
import { RESIDENT_VARIABLE } from './fastcgi/resident';
import { handle } from './handle';

function answerWith(error: unknown): void {
  const setting = process.env[RESIDENT_VARIABLE];
  // handle() takes the variable away.
  if (setting === undefined) return;
  process.env[RESIDENT_VARIABLE] = setting.replace(/^[^:]*/, '0');
  void handle(() => {
    throw error;
  });
}

if (process.env[RESIDENT_VARIABLE] !== undefined) {
  process.once('uncaughtException', answerWith);
  process.once('beforeExit', () => answerWith(new Error('A resident script must call handle() from cgi-simple/host')));
}
