import { isatty } from 'node:tty';
import { parseArgs } from 'node:util';
import { decodeUnlabelled, charsetName } from '../lib/codec/charset';
import { printable } from '../lib/codec/printable';
import { MalformedResponse, type ResponseHead } from '../lib/codec/response-head';
import { type Command, describeError, UsageError } from './support/command';
import { loadJar, saveJar } from './one-request/cookie-file';
import { askScript, defaultScriptName, escapePath, type Request, variablesFor } from './support/exchange';
import { firstLine } from './support/program';
import {
  checkScript,
  headersOf,
  headerValue,
  pathInfoOf,
  REQUEST_FLAGS,
  timeoutOf,
  variablesOf,
  withType,
} from './support/request-flags';
import { payloadOf } from './one-request/payload';
import { flush, paint, print, printableLines, warn } from './support/terminal';

const HELP = `Usage: cgi-simple run SCRIPT [name=value | name=@file | keyword]... [OPTIONS]

Sends one request to a CGI program in any language, as a web server would, and
shows the response. Give values as they are: they are escaped for you.
name=@- uploads standard input, and name=@@x sends the text "@x".

Options:
  -X, --method METHOD     GET by default; POST with a file or a body
  -H, --header 'A: b'     Add a header; may be repeated
  -b, --cookie NAME=TEXT  Add a cookie; may be repeated
  -c, --cookie-jar FILE   Keep cookies in this file from one run to the next
      --path-info PATH    The path after the script's name
  -q, --query STRING      A query string, already escaped
  -d, --body TEXT|@FILE   A raw body; set its type with --header
      --multipart         Send the fields as multipart/form-data
      --https             Make the request look as if it came over HTTPS
  -e, --env NAME=TEXT     Set a variable, such as REMOTE_USER; may be repeated
  -t, --timeout SECONDS   Stop the script after this long (no limit)
  -B, --body-only         Leave out the status and the headers
  -v, --verbose           Show the request's variables on standard error

Examples:
  cgi-simple run order.pl name=Kim items=Sencha items=Teapot -X POST
  cgi-simple run order.cgi name=Kim label=@logo.png --cookie-jar cookies.txt
  cgi-simple run api.cgi -X PUT --path-info /orders/7 --body @order.json

Exit status: 0 for a response; 1 for a malformed one, a 5xx status, a crash or a
timeout; 2 for a mistake in the command line.
`;

const OPTIONS = {
  ...REQUEST_FLAGS,
  'cookie-jar': { type: 'string', short: 'c' },
  query: { type: 'string', short: 'q' },
  body: { type: 'string', short: 'd' },
  multipart: { type: 'boolean', default: false },
  https: { type: 'boolean', default: false },
  'body-only': { type: 'boolean', short: 'B', default: false },
  verbose: { type: 'boolean', short: 'v', default: false },
} as const;

function printHead({ status, reason, headers }: ResponseHead): void {
  const shown = (text: string): string => printable(decodeUnlabelled(Buffer.from(text, 'latin1')));
  print(`${paint(status >= 400 ? 'red' : status >= 300 ? 'yellow' : 'green', `Status: ${status} ${shown(reason)}`)}\n`);
  for (const [name, value] of headers) print(`${paint('bold', `${name}:`)} ${shown(value)}\n`);
  print('\n');
}

/** A pipe gets the exact bytes. A terminal gets text that can't control it, or a note in place of binary data. */
function bodyPrinter(head: ResponseHead): { write(chunk: Buffer): void; end(): void } {
  if (!isatty(1)) return { write: print, end() {} };
  const type = headerValue(head.headers, 'content-type') ?? 'text/plain';
  const decoder = new TextDecoder(charsetName(/charset="?([\w-]+)/i.exec(type)?.[1] ?? 'utf-8'));
  const isText = /^(?:text|multipart|message)\/|json|xml\b|script|urlencoded|yaml|charset=/i.test(type);
  let [size, last] = [0, '\n'];
  return {
    write(chunk) {
      size += chunk.length;
      if (!isText) return;
      // The CR of a CRLF may end one chunk, and must not be shown as a stray one.
      const text = (last === '\r' ? last : '') + decoder.decode(chunk, { stream: true });
      last = text.at(-1) ?? last;
      print(printableLines(text.replace(/\r$/, '')));
    },
    end() {
      if (!isText && size > 0) print(paint('dim', `[${size} bytes of ${printable(type)}; use --body-only > FILE]\n`));
      else if (last !== '\n') print('\n');
    },
  };
}

/** What a web server's "500 Internal Server Error" would not say. */
function adviceFor({ message }: MalformedResponse): string {
  if (message.includes('exited with') || message.includes('killed by')) {
    return 'It failed before it finished its header; any message above says why.';
  }
  if (message.includes('printed nothing')) return 'Every path through a script must print a header.';
  if (message.includes('no blank line'))
    return 'An empty line must follow the header: "Content-Type: text/html\\n\\n".';
  if (message.includes('the status')) return 'A status looks like "Status: 404 Not Found".';
  return 'The header must come first, then an empty line, then the page. Print debugging text to standard error.';
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const [file, ...words] = positionals;
  if (file === undefined) throw new UsageError('give a script to run');
  const script = { file, scriptName: defaultScriptName(file), env: variablesOf(values) };
  const [given, timeout] = [headersOf(values), timeoutOf(values.timeout ?? '0')];
  const { method, query, body, type } = payloadOf(words, values);
  checkScript(file);

  const origin = `http${values.https ? 's' : ''}://${headerValue(given, 'host') ?? 'localhost'}`;
  if (!URL.canParse(origin)) throw new UsageError('the Host header is not the name of a host');
  const url = new URL(escapePath(script.scriptName + pathInfoOf(values)), origin);
  url.search = [values.query, query].filter(Boolean).join('&');
  const jarFile = values['cookie-jar'];
  const jar = jarFile === undefined ? undefined : loadJar(jarFile);
  const kept = jar?.header(url);
  const headers = [...(type ? withType(given, type) : given), ...(kept ? [['Cookie', kept] as const] : [])];
  const request: Request = { method, url, headers, body, timeout };

  if (/^#!.*\r$/s.test(firstLine(file))) warn(`${file}: its #! line ends in CRLF, so a web server could not start it`);
  if (values.verbose) {
    const variables = Object.entries(variablesFor(script, request)).sort();
    process.stderr.write(`${variables.map(([name, value]) => `${printable(`${name}=${value}`)}\n`).join('')}\n`);
  }

  let response: { head: ResponseHead; printer: ReturnType<typeof bodyPrinter>; size: number } | undefined;
  const errors = new TextDecoder();
  try {
    await askScript(script, request, {
      head(head) {
        response = { head, printer: bodyPrinter(head), size: 0 };
        for (const [name, value] of head.headers) if (/^set-cookie$/i.test(name)) jar?.store(value, url);
        // Before any output, which a closed pipe may be the end of.
        if (jar) saveJar(jarFile!, jar);
        if (!values['body-only']) printHead(head);
      },
      body(chunk) {
        response!.size += chunk.length;
        response!.printer.write(chunk);
      },
      log: (chunk) => process.stderr.write(isatty(2) ? printableLines(errors.decode(chunk, { stream: true })) : chunk),
    });
  } catch (error) {
    response?.printer.end();
    const advice = error instanceof MalformedResponse ? `. A web server would answer 500. ${adviceFor(error)}` : '';
    warn(`${file}: ${describeError(error)}${advice}`);
    return 1;
  }
  const { head, printer, size } = response!;
  printer.end();
  return judge(file, method, head, size);
}

/** Points out what a web server would let pass and a browser would get wrong. Gives the exit status. */
function judge(file: string, method: string, { status, headers }: ResponseHead, size: number): number {
  if (size > 0 && headerValue(headers, 'content-type') === undefined) warn(`${file}: the body has no Content-Type`);
  const length = headerValue(headers, 'content-length');
  const wrongLength = length !== undefined && Number(length) !== size && method !== 'HEAD' && status !== 304;
  if (wrongLength) warn(`${file}: Content-Length is ${length}, but the body has ${size} bytes`);
  return status >= 500 || wrongLength ? 1 : 0;
}

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
