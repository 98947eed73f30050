import { createReadStream, readdirSync } from 'node:fs';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { html } from '../../../lib/codec/html';
import { decodePath } from '../../../lib/codec/percent';
import { printable } from '../../../lib/codec/printable';
import { formatStatus } from '../../../lib/codec/status';
import { nodeVariables } from '../../../lib/request/http-variables';
import { type ByteString, type ByteVariables, encodeText } from '../../client/byte-string';
import { pairHeaders } from '../../client/headers';
import { cgiVariables } from '../../programs/variables';
import { Capture } from '../../recorder/capture';
import type { RecorderSettings } from '../../recorder/settings';
import { describeError } from '../../terminal/command';
import { INDEXES, locate } from './locate';
import { runScript } from './run-script';

interface Site {
  root: string;
  timeout: number;
  /** Whether the server listens on loopback alone. */
  isLocal: boolean;
  recorder: RecorderSettings | undefined;
}

const MAX_LOCAL_REDIRECTS = 10;

function sendStatus(response: ServerResponse, status: number, detail = ''): void {
  response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8' }).end(`${formatStatus(status)}\n${detail}`);
}

function listing(root: string, path: string, folder: string): string {
  const links = readdirSync(folder)
    .filter((name) => locate(root, path + name))
    .map((name) => html`<li><a href="./${encodeURIComponent(name)}">${name}</a></li>`);
  return String(
    html`<!doctype html><title>${path}</title>
      <h1>${path}</h1>
      <ul>
        ${links}
      </ul>`,
  );
}

function scriptVariables({ root }: Site, request: IncomingMessage, scriptName: string): ByteVariables {
  const { method = 'GET', url: target = '/', httpVersion, rawHeaders } = request;
  const { remoteAddress, localPort } = request.socket;
  const headers = pairHeaders(rawHeaders);
  const variables = cgiVariables({ method, target, headers, httpVersion, remoteAddress, localPort }, scriptName);
  variables.DOCUMENT_ROOT = encodeText(root);
  if (variables.PATH_INFO) variables.PATH_TRANSLATED = join(variables.DOCUMENT_ROOT, variables.PATH_INFO) as ByteString;
  return variables;
}

async function serve(site: Site, request: IncomingMessage, response: ServerResponse, hops: number): Promise<void> {
  const { REQUEST_URI: uri = '/', SERVER_NAME: host = '' } = nodeVariables(request);
  // Any web page can point a name of its own at 127.0.0.1, and would then be able to read our answers.
  if (site.isLocal && !/^((.+\.)?localhost|[\d.]+|\[.*\])$/i.test(host))
    return sendStatus(response, 403, 'Use localhost or an IP address in the URL.\n');
  const [rawPath = '', query = ''] = uri.split(/(?=\?)(.*)/s);
  let path = decodePath(rawPath);
  let resource = locate(site.root, path);
  if (resource?.kind === 'folder') {
    if (!path.endsWith('/'))
      return void response.writeHead(301, { Location: `./${rawPath.split('/').at(-1)}/${query}` }).end();
    const index = INDEXES.find((name) => locate(site.root, path + name));
    if (!index)
      return void response
        .setHeader('Content-Type', 'text/html; charset=utf-8')
        .end(listing(site.root, path, resource.folder));
    resource = locate(site.root, (path += index));
  }
  if (resource?.kind === 'file') {
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return sendStatus(response.setHeader('Allow', 'GET, HEAD'), 405);
    return pipeline(createReadStream(resource.file), response.setHeader('Content-Type', resource.type));
  }
  if (resource?.kind !== 'script') return sendStatus(response, 404);

  const { file, scriptName } = resource;
  const variables = scriptVariables(site, request, scriptName);
  const report = (line: string): void => console.error(printable(`${scriptName}: ${line.replaceAll('\t', '  ')}`));
  if (hops > 0) for (const name of ['CONTENT_LENGTH', 'CONTENT_TYPE', 'HTTP_TRANSFER_ENCODING']) delete variables[name];
  const body = hops === 0 ? request : undefined;
  const capture = site.recorder && new Capture(site.recorder, variables, report);
  const next = await runScript({ file, variables, body, timeout: site.timeout, report, capture }, response);
  if (next === undefined) return;
  // RFC 3875 6.2.2: the answer is the one that a request for that path would get.
  if (hops === MAX_LOCAL_REDIRECTS) throw new Error(`more than ${MAX_LOCAL_REDIRECTS} local redirects`);
  return serve(
    site,
    Object.assign(request, { url: next, method: request.method === 'HEAD' ? 'HEAD' : 'GET' }),
    response,
    hops + 1,
  );
}

export function createListener(site: Site): RequestListener {
  return (request, response) => {
    const [line, start] = [printable(`${request.method} ${request.url}`), performance.now()];
    response.on('close', () => {
      const outcome = response.writableFinished ? response.statusCode : 'cut off';
      console.log(`${line} ${outcome} ${Math.round(performance.now() - start)} ms`);
    });
    serve(site, request, response, 0).catch((error: unknown) => {
      console.error(`${line}: ${printable(describeError(error))}`);
      if (response.headersSent) response.destroy();
      else sendStatus(response, 500, 'The terminal shows why.\n');
    });
  };
}
