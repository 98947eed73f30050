import { createReadStream, readdirSync } from 'node:fs';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { html } from '../../../lib/codec/html';
import { decodePath } from '../../../lib/codec/percent';
import { printable } from '../../../lib/codec/printable';
import { formatStatus } from '../../../lib/codec/status';
import { nodeVariables } from '../../../lib/request/http-variables';
import { recordingTap } from './recording-tap';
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

function answer(response: ServerResponse, status: number, detail = ''): void {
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

function scriptVariables(
  site: Site,
  request: IncomingMessage,
  scriptName: string,
  path: string,
): Record<string, string> {
  const pathInfo = path.slice(scriptName.length);
  const variables: Record<string, string> = {
    ...nodeVariables(request),
    DOCUMENT_ROOT: site.root,
    SCRIPT_NAME: scriptName,
  };
  delete variables.PATH_INFO;
  return pathInfo === ''
    ? variables
    : { ...variables, PATH_INFO: pathInfo, PATH_TRANSLATED: join(site.root, pathInfo) };
}

async function serve(site: Site, request: IncomingMessage, response: ServerResponse, hops: number): Promise<void> {
  const { REQUEST_URI: uri = '/', SERVER_NAME: host = '' } = nodeVariables(request);
  // Any web page can point a name of its own at 127.0.0.1, and would then be able to read our answers.
  if (site.isLocal && !/^((.+\.)?localhost|[\d.]+|\[.*\])$/i.test(host))
    return answer(response, 403, 'Use localhost or an address.\n');
  const [rawPath = '', query = ''] = uri.split(/(?=\?)(.*)/s);
  let path = decodePath(rawPath);
  let target = locate(site.root, path);
  if (target?.kind === 'folder') {
    if (!path.endsWith('/'))
      return void response.writeHead(301, { Location: `./${rawPath.split('/').at(-1)}/${query}` }).end();
    const index = INDEXES.find((name) => locate(site.root, path + name));
    if (!index)
      return void response
        .setHeader('Content-Type', 'text/html; charset=utf-8')
        .end(listing(site.root, path, target.folder));
    target = locate(site.root, (path += index));
  }
  if (target?.kind === 'file') {
    if (request.method !== 'GET' && request.method !== 'HEAD')
      return answer(response.setHeader('Allow', 'GET, HEAD'), 405);
    return pipeline(createReadStream(target.file), response.setHeader('Content-Type', target.type));
  }
  if (target?.kind !== 'script') return answer(response, 404);

  const { file, scriptName } = target;
  const variables = scriptVariables(site, request, scriptName, path);
  const report = (line: string): void => console.error(printable(`${scriptName}: ${line.replaceAll('\t', '  ')}`));
  if (hops > 0) for (const name of ['CONTENT_LENGTH', 'CONTENT_TYPE', 'HTTP_TRANSFER_ENCODING']) delete variables[name];
  const body = hops === 0 ? request : undefined;
  const tap = site.recorder && recordingTap(site.recorder, variables, body, report);
  const next = await runScript({ file, variables, body, timeout: site.timeout, report, tap }, response);
  tap?.close();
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
      else answer(response, 500, 'The terminal shows why.\n');
    });
  };
}
