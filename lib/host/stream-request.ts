import { closeUploads } from '../request/parsed-request';
import { type OpenRequest, readStreamRequest } from '../request/streams';
import type { Exchange } from './exchange';
import type { Application } from './options';

/** Reads a request whose body is a stream, and runs the script on it. */
export async function runStreamRequest(
  application: Application,
  request: OpenRequest,
  exchange: Exchange,
): Promise<void> {
  try {
    const parsed = await readStreamRequest(request, application.settings, application.timeout);
    await exchange.run(parsed);
    closeUploads(parsed);
  } catch (error) {
    exchange.fail(error);
  }
}
