import { type ByteVariables, decodeText } from '../client/byte-string';
import { describeError } from '../terminal/command';
import { formatEntry } from './entry';
import { appendLine, refuseServed } from './file';
import { omit } from './omit';
import type { RecorderSettings } from './settings';

/** Copies one request and its response as they pass. No method throws: after an error, the request is served but not recorded. */
export class Capture {
  readonly #settings: RecorderSettings;
  readonly #variables: ByteVariables;
  readonly #log: (line: string) => void;
  readonly #started = Date.now();
  /** Undefined once the record is written or given up. */
  #copies: Record<'request' | 'response', { chunks: Buffer[]; size: number }> | undefined = {
    request: { chunks: [], size: 0 },
    response: { chunks: [], size: 0 },
  };

  constructor(settings: RecorderSettings, variables: ByteVariables, log: (line: string) => void) {
    this.#settings = settings;
    this.#variables = variables;
    this.#log = log;
  }

  get active(): boolean {
    return this.#copies !== undefined;
  }

  add(side: 'request' | 'response', chunk: Buffer): void {
    const copy = this.#copies?.[side];
    if (!copy) return;
    const { maxBody } = this.#settings;
    if ((copy.size += chunk.length) > maxBody) this.giveUp(`the ${side} is over ${maxBody} bytes (--max-body)`);
    else copy.chunks.push(chunk);
  }

  giveUp(reason: string): void {
    if (this.#copies) this.#log(`not recorded: ${reason}`);
    this.#copies = undefined;
  }

  save(): void {
    if (!this.#copies) return;
    const [variables, { file, omit: omitted }] = [this.#variables, this.#settings];
    const [input, output] = [Buffer.concat(this.#copies.request.chunks), Buffer.concat(this.#copies.response.chunks)];
    if (input.length < Number(variables.CONTENT_LENGTH)) return this.giveUp('the request was cut short');
    try {
      const roots = [variables.DOCUMENT_ROOT, variables.CONTEXT_DOCUMENT_ROOT].map((root) => root && decodeText(root));
      refuseServed(file, roots);
      const transcript = omit({ variables, input, output }, omitted);
      appendLine(file, formatEntry(transcript, this.#started, Date.now() - this.#started, omitted));
      this.#copies = undefined;
    } catch (error) {
      this.giveUp(describeError(error));
    }
  }
}
