import { isatty } from 'node:tty';
import { parseArgs } from 'node:util';
import { printable } from '../../../lib/codec/printable';
import { MalformedResponse, type ResponseHead } from '../../../lib/codec/response-head';
import { type ByteString, decodeText, encodeVariables } from '../../client/byte-string';
import { escapePath } from '../../traffic/request';
import { loadJar, saveJar } from './cookie-file';
import { adviceFor, judge, warnOfStart } from './diagnose';
import { payloadOf } from './payload';
import { type BodyPrinter, bodyPrinter, printHead } from './show';
import { type Command, describeError, UsageError } from '../../terminal/command';
import { defaultScriptName, type OutgoingRequest, send, variablesFor } from '../../client/send';
import { endOnSignals } from '../../programs/supervisor';
import { headerValue, headerValues, withDefaults } from '../../client/headers';
import { checkScript, headersOf, pathInfoOf, REQUEST_FLAGS, timeoutOf, variablesOf } from '../../client/request-flags';
import { flush, printableLines, warn } from '../../terminal/output';

const HELP = `Usage: cgi-simple run SCRIPT [name=value | name=@file | keyword]... [OPTIONS]

Sends one request to a CGI program in any language, as a web server would, and
shows the response. Don't escape the values: run does that for you.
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
  -t, --timeout SECONDS   Stop the script after this long (default: no limit)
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
  const headers = withDefaults(given, encodeVariables(type ? { 'Content-Type': type } : {}));
  if (kept) headers.push(['Cookie', kept as ByteString]);
  const request: OutgoingRequest = { method, url, headers, body, timeout };

  warnOfStart(file);
  endOnSignals();
  if (values.verbose) {
    const variables = Object.entries(variablesFor(script, request)).sort();
    process.stderr.write(
      `${variables.map(([name, value]) => `${printable(`${name}=${decodeText(value)}`)}\n`).join('')}\n`,
    );
  }

  let response: { head: ResponseHead; printer: BodyPrinter; size: number } | undefined;
  const errors = new TextDecoder();
  try {
    await send(request, script, {
      head(head) {
        response = { head, printer: bodyPrinter(head), size: 0 };
        for (const line of headerValues(head.headers, 'set-cookie')) jar?.store(line, url);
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

export const command: Command = { help: HELP, run: (args) => run(args).finally(flush) };
