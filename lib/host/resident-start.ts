// Loaded before a resident script. cgi-fcgi closes the script's standard error, so a script that fails before it
// calls handle() would leave no trace. This answers the waiting requests with its error, and ends.
import { connect } from 'node:net';
import { pause } from '../system/descriptors';
import { RESIDENT_VARIABLE, socketPathIn } from './fastcgi/resident';
import { handle } from './handle';

function answerWith(error: unknown): void {
  // handle() takes the variable away.
  if (process.env[RESIDENT_VARIABLE] === undefined) return;
  process.env[RESIDENT_VARIABLE] = `0:${socketPathIn(setting!)}`;
  void handle(() => {
    throw error;
  });
}

/** After starting us, cgi-fcgi waits two seconds on its copy of the socket, unless a connection is queued there. */
function releaseBridge(path: string): void {
  connect(path)
    .on('error', () => {})
    .destroy();
  // Time for it to notice, before the script takes the connection off the queue.
  pause(5);
}

const setting = process.env[RESIDENT_VARIABLE];
if (setting !== undefined) {
  releaseBridge(socketPathIn(setting));
  process.once('uncaughtException', answerWith);
  process.once('beforeExit', () => answerWith(new Error('A resident script must call handle() from cgi-simple/host')));
}
