import { closeSync, openSync } from 'node:fs';
import { isRequestVariable, startedByServer } from '../../request/variables';
import { superviseProcess } from './lifecycle';
import { listen } from './listen';
import { liveAsResident, RESIDENT_VARIABLE } from './resident';
import { FastCgiService, type ServiceSettings } from './service';

/** Serves FastCGI on the listening socket that is descriptor 0, until the process is told to stop. */
export async function serveInheritedSocket(settings: ServiceSettings): Promise<void> {
  const resident = process.env[RESIDENT_VARIABLE];
  delete process.env[RESIDENT_VARIABLE];
  // cgi-fcgi starts us with its first request's variables, cookies and all.
  if (startedByServer(process.env))
    for (const name of Object.keys(process.env).filter(isRequestVariable)) delete process.env[name];

  const service = new FastCgiService(settings);
  if (resident) liveAsResident(service, resident);
  superviseProcess(service);
  // libuv never closes descriptor 0, where connections would go on queueing for a process that has stopped accepting.
  service.onStop = () => {
    closeSync(0);
    openSync('/dev/null', 'r');
  };
  await listen(service.server, { fd: 0 });
  await service.stopped;
}
