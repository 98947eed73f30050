// The life of a process that the file from `cgi-simple resident` has started through cgi-fcgi.
import { rmSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { isStandalone } from '../../system/runtime';
import { sourceFiles } from '../source-files';
import { stopAndExit } from './lifecycle';
import type { FastCgiService } from './service';

/** Holds `IDLE_SECONDS:SOCKET_PATH`. Files that users have generated set it, so its form is fixed. */
export const RESIDENT_VARIABLE = 'CGI_SIMPLE_RESIDENT';

const TICK_MS = 250;

export function socketPathIn(setting: string): string {
  return setting.slice(setting.indexOf(':') + 1);
}

function stampOf(path: string): string | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats && `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
}

/** Gives a function that says whether a file of the script is no longer the one that was loaded. */
function watchScript(): () => boolean {
  const loaded = [...new Set([process.argv[1]!, ...sourceFiles()])].map((file) => {
    // A file that changed while it was loading may not be what was loaded.
    const changedAt = statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0;
    return { file, stamp: changedAt > performance.timeOrigin && changedAt <= Date.now() ? 'unknown' : stampOf(file) };
  });
  return () => loaded.some(({ file, stamp }) => stampOf(file) !== stamp);
}

/** Starts the script anew on our listening socket, so that no connection is refused in between. */
function startSuccessor(setting: string): void {
  const { spawn } = require('node:child_process') as typeof import('node:child_process');
  const env = { ...process.env, [RESIDENT_VARIABLE]: setting };
  // A standalone script starts by itself, and a new build may have given it another program.
  const runtime = isStandalone() ? [] : [process.execPath, ...process.execArgv];
  const [program, ...args] = [...runtime, process.argv[1]!];
  spawn(program, args, { env, stdio: 'inherit' }).unref();
}

function connectTo(path: string): Socket {
  return (require('node:net') as typeof import('node:net')).connect(path);
}

function relay(socket: Socket, path: string): void {
  const successor = connectTo(path).on('error', () => socket.destroy());
  socket.on('error', () => {}).on('close', () => successor.destroy());
  socket.pipe(successor).pipe(socket);
}

/** Ends the process when it is idle or replaced, and hands over to a new one when the script has changed. */
export function liveAsResident(service: FastCgiService, setting: string): void {
  const idleMs = parseFloat(setting) * 1000;
  const path = socketPathIn(setting);
  const ownSocket = stampOf(path);
  const hasChanged = watchScript();
  let lastBusy = performance.now();
  let leaving = false;
  let accepted = 0;
  let displaced = false;
  service.bridged = true;

  const leave = (): void => {
    clearInterval(timer);
    void stopAndExit(service);
  };
  const timer = setInterval(() => {
    if (leaving) return leave();
    if (!service.isIdle) lastBusy = performance.now();
    const isOurs = !displaced && stampOf(path) === ownSocket;
    // One more tick serves whoever connected just before the path went.
    leaving = !isOurs || performance.now() - lastBusy >= idleMs;
    if (leaving && isOurs) rmSync(path, { force: true });
  }, TICK_MS);
  // First requests that race each start a process, and the last one keeps the path. Knocking there shows who has it.
  const knock = setTimeout(() => {
    const before = accepted;
    connectTo(path)
      .on('error', () => {})
      .on('close', () => (displaced = accepted === before))
      .end()
      .unref();
  }, TICK_MS);
  void service.stopped.then(() => [timer, knock].forEach(clearInterval));

  service.divert = (socket) => {
    accepted++;
    lastBusy = performance.now();
    if (leaving || !hasChanged()) return false;
    startSuccessor(setting);
    leave();
    relay(socket, path);
    return true;
  };
}
