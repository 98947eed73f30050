// A parser that hangs blocks its thread, so another thread names the input and ends the process.
import fs from 'node:fs';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { MAX_INPUT_BYTES } from './mutate.mjs';

const HANG_SECONDS = 20;

/** Gives the function to call with each input before it is parsed. */
export function startWatchdog() {
  const input = new Uint8Array(new SharedArrayBuffer(MAX_INPUT_BYTES));
  const countAndLength = new Int32Array(new SharedArrayBuffer(8));
  new Worker(new URL(import.meta.url), { workerData: { input, countAndLength }, execArgv: [] }).unref();
  return (bytes) => {
    input.set(bytes.subarray(0, MAX_INPUT_BYTES));
    countAndLength[1] = bytes.length;
    Atomics.add(countAndLength, 0, 1);
  };
}

if (!isMainThread) {
  const { input, countAndLength } = workerData;
  let seen = -1;
  setInterval(() => {
    if (seen !== (seen = Atomics.load(countAndLength, 0))) return;
    const text = Buffer.from(input.subarray(0, countAndLength[1])).toString('latin1');
    fs.writeSync(2, `\nHANG on this input, as Latin-1: ${JSON.stringify(text)}\n`);
    process.kill(process.pid, 'SIGKILL');
  }, HANG_SECONDS * 1000);
}
