import { fstatSync, readSync, writeSync } from 'node:fs';
import { readSome } from '../system/descriptors';
import { errorCode } from '../errors';
import type { RequestParser } from './parser';
import type { Variables } from './variables';

const CHUNK_BYTES = 256 * 1024;

/** A large buffer starts 16 bytes into a page. AMD processors copy to there at half speed, so we skip to byte 64. */
const SKIPPED_BYTES = 48;

/** Pushes standard input into the parser, and reads no byte past the body. */
export function pumpStdin(parser: RequestParser): void {
  const buffer = Buffer.allocUnsafe(SKIPPED_BYTES + Math.min(parser.wanted, CHUNK_BYTES)).subarray(SKIPPED_BYTES);
  while (parser.wanted > 0) {
    let count: number;
    try {
      count = readSome(0, buffer, Math.min(parser.wanted, buffer.length));
    } catch (error) {
      return parser.abort(error);
    }
    if (count === 0) return;
    parser.push(buffer.subarray(0, count));
  }
}

/** fcgiwrap sets FCGI_ROLE, and mod_cgid gives a script one socket for both input and output. */
function serverNeedsBodyRead(env: Variables): boolean {
  if (env.FCGI_ROLE !== undefined || /^(uwsgi|tomcat)/i.test(env.SERVER_SOFTWARE ?? '')) return true;
  const input = fstatSync(0);
  return input.isSocket() && input.ino === fstatSync(1).ino;
}

/** Drops the rest of a refused body under the servers that would otherwise lose our answer to it. */
export function discardStdin(env: Variables, bytes: number): void {
  try {
    if (!serverNeedsBodyRead(env)) return;
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let count = 1; bytes > 0 && count > 0; bytes -= count)
      count = readSome(0, buffer, Math.min(bytes, CHUNK_BYTES));
  } catch {
    // The client has gone, and the request is refused already.
  }
}

export function readAllStdin(): Buffer {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  const chunks: Buffer[] = [];
  for (let count; (count = readSome(0, buffer)) > 0;) chunks.push(Buffer.from(buffer.subarray(0, count)));
  return Buffer.concat(chunks);
}

/**
 * Tells a FastCGI start from mod_cgid's connected socket (FastCGI 2.2) without loading node:net. Writing nothing
 * harms no connection, and fails on a socket that listens. Linux gives the same failure for a listening TCP socket
 * and for a connection whose peer has closed, which is the answer 'unsure'.
 */
export function stdinListens(): boolean | 'unsure' {
  try {
    if (fstatSync(0).isSocket()) writeSync(0, '');
    return false;
  } catch (error) {
    return errorCode(error) === 'EPIPE' ? 'unsure' : errorCode(error) === 'ENOTCONN';
  }
}

/** Settles 'unsure' by reading, which waits in neither case. Gives the byte that it took from a connection. */
export function probeStdin(): Buffer | 'listening' {
  const byte = Buffer.alloc(1);
  try {
    return byte.subarray(0, readSync(0, byte));
  } catch (error) {
    return errorCode(error) === 'ENOTCONN' ? 'listening' : byte.subarray(0, 0);
  }
}
