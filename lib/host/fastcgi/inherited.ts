import { closeSync, openSync } from 'node:fs';
import { isRequestVariable, startedByServer } from '../../request/variables';
import { isBun } from '../../system/runtime';
import { superviseProcess } from './lifecycle';
import { listen } from './listen';
import { liveAsResident, RESIDENT_VARIABLE } from './resident';
import { FastCgiService, type ServiceSettings } from './service';

/** libuv never closes descriptor 0, where connections would go on queueing for a process that has stopped accepting. */
function releaseStdin(): void {
  // Bun has closed it.
  if (!isBun) closeSync(0);
  openSync('/dev/null', 'r');
}

/** sd_listen_fds(3): the descriptor that systemd passed to this very process, if it did. */
export function activatedSocket(): number | undefined {
  const { LISTEN_PID: pid, LISTEN_FDS: count } = process.env;
  if (pid !== String(process.pid)) return undefined;
  if (count !== '1') throw new Error(`systemd passed ${count} sockets: give the socket unit one ListenStream`);
  return 3;
}

/** Serves FastCGI on a listening socket that the process was started with, until it is told to stop. */
export async function serveInheritedSocket(fd: number, settings: ServiceSettings): Promise<void> {
  const resident = process.env[RESIDENT_VARIABLE];
  delete process.env[RESIDENT_VARIABLE];
  // cgi-fcgi starts us with its first request's variables, cookies and all.
  if (startedByServer(process.env))
    for (const name of Object.keys(process.env).filter(isRequestVariable)) delete process.env[name];

  const service = new FastCgiService(settings);
  if (resident) liveAsResident(service, resident);
  superviseProcess(service);
  if (fd === 0) service.onStop = releaseStdin;
  await listen(service.server, { fd });
  await service.stopped;
}
