// Which of a file's requests are for the script that is replayed, and which program or URL gets each.
// The file never chooses the host, nor any program outside a folder that the user named.
import { readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { decodePath } from '../../../lib/codec/percent';
import { UsageError } from '../../terminal/command';
import { escapePath, type PastRequest, type ScriptUrl, splitTarget } from '../../traffic/request';
import { locate } from '../serve/locate';

/** A script, a folder of scripts, or a URL. */
export type Destination = string | URL;

/** A path up to the first segment that looks like a program. */
const SCRIPT_PATH = /^.*?(?:\.(?:cgi|fcgi|pl|py|rb|sh|php)|\/cgi-bin\/[^/.]+(?![^]*\.(?:f?cgi|pl)(?:\/|$)))(?=\/|$)/i;

const MOST_NAMES = 1000;

export const isUrl = (text: string): boolean => /^https?:\/\//i.test(text);

export function parseUrl(text: string): URL {
  if (isUrl(text) && URL.canParse(text)) return new URL(text);
  throw new UsageError(`"${text}" is not an http or https URL`);
}

export const isFolder = (place: Destination): boolean => typeof place === 'string' && statSync(place).isDirectory();

const stemOf = (path: string): string => basename(path).split('.')[0]!;

/** Undefined if the request is not for that script, or with no name given, not for any. */
export function scriptOf({ script, target }: PastRequest, name?: string): ScriptUrl | undefined {
  if (script) return name === undefined || decodePath(script.name) === decodePath(name) ? script : undefined;
  const [path, query] = splitTarget(target);
  const start = name ?? SCRIPT_PATH.exec(path)?.[0];
  if (start === undefined) return undefined;
  const own = path.split('/', start.split('/').length).join('/');
  return decodePath(own) === decodePath(start) ? { name: own, pathInfo: path.slice(own.length), query } : undefined;
}

/** Looks at all the requests, and then says which script they are to be chosen by. */
export class ScriptCensus {
  readonly #counts = new Map<string, number>();
  readonly #paths: string[];

  constructor(destinations: Destination[]) {
    this.#paths = destinations.flatMap((place) => {
      if (place instanceof URL) return place.pathname === '/' ? [] : place.pathname;
      return isFolder(place) ? [] : escapePath(place);
    });
  }

  add(request: PastRequest): void {
    const name = scriptOf(request)?.name;
    // Most of the scripts in an access log are ones that somebody was probing for.
    if (name === undefined || (request.status === 404 && !request.script)) return;
    const count = this.#counts.get(name) ?? 0;
    if (count > 0 || this.#counts.size < MOST_NAMES || this.#isNamesake(name)) this.#counts.set(name, count + 1);
  }

  /** Undefined if the destinations are whole sites. */
  choose(file: string): string | undefined {
    if (this.#paths.length === 0) return undefined;
    const names = [...this.#counts].sort((a, b) => b[1] - a[1]).map(([name]) => name);
    const choices = [
      names.filter((name) => this.#paths.includes(name)),
      names.filter((name) => this.#isNamesake(name)),
    ];
    const chosen = [...choices, names].find((list) => list.length === 1);
    if (chosen) return chosen[0];
    const list = `${names.slice(0, 5).join(', ')}${names.length > 5 ? ' and more' : ''}`;
    const found = names.length === 0 ? 'no request for what looks like a script' : `requests for ${list}`;
    throw new Error(`${file} has ${found}; give the script's path in the URL with --script-name`);
  }

  #isNamesake(name: string): boolean {
    return this.#paths.some((path) => stemOf(path) === stemOf(name));
  }
}

/** The script in a folder that stands for a recorded one: it has the end of that path, with any extension. */
export function findScript(folder: string, scriptName: string): string | undefined {
  const root = realpathSync(folder);
  const segments = decodePath(scriptName).split('/').filter(Boolean);
  for (let skip = 0; skip < segments.length; skip++) {
    const path = `/${segments.slice(skip).join('/')}`;
    const parent = locate(root, dirname(path));
    const siblings = parent?.kind === 'folder' ? readdirSync(parent.folder) : [];
    const names = [basename(path), ...siblings.filter((name) => parse(name).name === parse(path).name).sort()];
    for (const name of names) {
      const resource = locate(root, join(dirname(path), name));
      if (resource?.kind === 'script') return resource.file;
    }
  }
  return undefined;
}
