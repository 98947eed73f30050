import { probeStdin, stdinListens } from '../request/stdin';
import { runOnce } from './cgi';
import { activatedSocket, serveInheritedSocket } from './fastcgi/inherited';
import { type HandleOptions, serviceSettings } from './fastcgi/service';
import type { Script } from './options';

/**
 * Runs a script in whatever way this process was started: as FastCGI when descriptor 0 is a listening socket or
 * systemd passed one, and otherwise as plain CGI or from the command line. Resolves after the process's last request.
 * @example handle((q) => q.print(q.header('text/plain'), 'Hello, ', q.param('name')));
 */
export function handle(script: Script, options: HandleOptions = {}): Promise<void> {
  const settings = serviceSettings(script, options);
  const listens = stdinListens();
  const taken = listens === 'unsure' ? probeStdin() : undefined;
  if (listens === true || taken === 'listening') return serveInheritedSocket(0, settings);
  const socket = activatedSocket();
  if (socket !== undefined) return serveInheritedSocket(socket, settings);
  // As under FastCGI, the script runs only after the rest of its file has.
  return Promise.resolve().then(() => runOnce(settings.application, taken));
}
