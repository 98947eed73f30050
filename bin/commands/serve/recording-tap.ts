import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream';
import { asBytes } from '../../client/exact-bytes';
import { Capture } from '../../recorder/capture';
import type { RecorderSettings } from '../../recorder/settings';

interface RecordingTap {
  output(chunk: Buffer): void;
  /** The output is whole. */
  end(): void;
  /** The run is over, whether or not its output was whole. */
  close(): void;
}

/** Records one run of a script. */
export function recordingTap(
  settings: RecorderSettings,
  variables: Record<string, string>,
  body: IncomingMessage | undefined,
  log: (line: string) => void,
): RecordingTap {
  const bytes = Object.entries(variables).map(([name, value]) => [name, asBytes(value)] as const);
  const capture = new Capture(settings, Object.fromEntries(bytes), log);
  // The body must not flow before the script has its pipe.
  body?.pause().on('data', (chunk: Buffer) => capture.add('request', chunk));
  let isWhole = false;
  return {
    output: (chunk) => capture.add('response', chunk),
    end() {
      isWhole = true;
      if (!body || body.readableEnded) return capture.save();
      finished(body, (error) => (error ? capture.giveUp('the request was cut short') : capture.save()));
    },
    close() {
      if (!isWhole) capture.giveUp('the response was cut short');
    },
  };
}
