import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { printable } from '../../lib/codec/printable';
import { type Contents, decodeContents, dropLapsedValues, MAX_SECONDS, publicNames } from '../../lib/session/contents';
import { SessionError } from '../../lib/session/errors';
import { isForeignId } from '../../lib/session/ids';
import { asciiJson } from '../../lib/session/json';
import type { Awaitable, SessionStore } from '../../lib/session/store';
import { fileStore, FOLDER_NAME } from '../../lib/session/stores/file';
import { perlFileStore } from '../../lib/session/stores/perl-file';
import { concernsOneSession } from '../../lib/session/stores/prune';
import { callStore, run as runTask } from '../../lib/session/task';
import { type Command, complain, UsageError, wholeNumber } from '../terminal/command';
import { printableJson } from '../terminal/output';

const help = `Usage: cgi-simple sessions list [OPTIONS]
       cgi-simple sessions show ID [OPTIONS]
       cgi-simple sessions prune [OPTIONS]

"list" prints a line for each active session. "show" prints the values of one session.
Neither extends a session's life. "prune" removes expired sessions, and prints nothing
unless it fails. Anyone who has a session's id can use it, so keep the output private.

The store (default: this user's fileStore() in the temporary folder):
  -d, --directory DIR  The directory of a fileStore()
      --perl DIR       The Directory of Perl's CGI::Session
      --store MODULE   A JavaScript module whose default export is any store

Options:
      --json           For list and show: one JSON object a line
  -v, --verbose        For prune: say how many were removed
      --timeout SECS   How long to wait for each answer of the store (default 60)

Examples:
  cgi-simple sessions list --directory /var/lib/shop
  cgi-simple sessions show 8a29f0541a4edcd65981c6e5ca2b3d42 --perl /tmp
  cgi-simple sessions prune --store /srv/shop/store.mjs
`;

interface Source {
  directory?: string;
  perl?: string;
  store?: string;
}

interface Found {
  id: string;
  contents: Contents;
  expires: number | undefined;
}

/** Calls the store, with a limit on the wait. */
type Ask = <T>(call: () => Awaitable<T>) => Awaitable<T>;

/** A misspelt folder must not pass for an empty store, night after night. */
function existingFolder(path: string): string {
  if (!statSync(path).isDirectory()) throw new Error(`${path}: not a directory`);
  return resolve(path);
}

async function openStore({ directory, perl, store: module }: Source, patiently: Ask): Promise<SessionStore> {
  if ([directory, perl, module].filter((given) => given !== undefined).length > 1) {
    throw new UsageError('give only one of --directory, --perl and --store');
  }
  // An unset variable in a shell script.
  if ([directory, perl, module].includes('')) throw new UsageError('the path of the store is empty');
  if (perl !== undefined) return perlFileStore({ directory: existingFolder(perl) });
  if (module === undefined) {
    const folder = directory === undefined ? undefined : existingFolder(directory);
    const isInner = folder && basename(folder) === FOLDER_NAME && !existsSync(join(folder, FOLDER_NAME));
    return fileStore({ directory: isInner ? dirname(folder) : folder });
  }
  statSync(module);
  type Exports = { default?: Partial<SessionStore> & Exports };
  const exported = (await patiently(() => import(pathToFileURL(module).href) as Promise<Exports>)).default;
  // TypeScript puts the default export of a CommonJS module one level down.
  const store = exported?.default ?? exported;
  if (store?.read && store.list && store.prune) return store as SessionStore;
  throw new Error(`${module}: its default export is not a store that can be listed and pruned`);
}

async function find(store: SessionStore, id: string, patiently: Ask): Promise<Found | undefined> {
  const stored = isForeignId(id) ? await patiently(() => store.read(id)) : undefined;
  if (!stored) return undefined;
  const contents = decodeContents(stored);
  dropLapsedValues(contents);
  return { id, contents, expires: stored.expires };
}

const timeOf = (seconds: number): string => new Date(seconds * 1000).toISOString().replace(/\.\d+/, '');

function summary({ id, contents, expires }: Found) {
  const [created, accessed] = [timeOf(contents.created), timeOf(contents.accessed)];
  return { id, created, accessed, expires: expires === undefined || expires > MAX_SECONDS ? null : timeOf(expires) };
}

const row = (id: string, ...rest: string[]): string =>
  printable([id.padEnd(32), ...rest.map((cell) => cell.padEnd(20))].join('  ').trimEnd());

async function list(store: SessionStore, json: boolean, patiently: Ask): Promise<number> {
  const ids = (async function* () {
    yield* store.list();
  })();
  let [status, rows] = [0, 0];
  for (let next; !(next = await patiently(() => ids.next())).done;) {
    try {
      const found = await find(store, next.value, patiently);
      if (!found) continue;
      const [names, about] = [publicNames(found.contents), summary(found)];
      if (!json && rows++ === 0) console.log(row('ID', 'CREATED', 'LAST USED', 'EXPIRES', 'NAMES'));
      const { id, created, accessed, expires } = about;
      console.log(
        json ? asciiJson({ ...about, names }) : row(id, created, accessed, expires ?? 'never', names.join(', ')),
      );
    } catch (error) {
      if (!(error instanceof SessionError && concernsOneSession(error.cause ?? error))) throw error;
      complain(`${next.value}: ${error.message}`);
      status = 1;
    }
  }
  return status;
}

function show(found: Found, json: boolean): void {
  const values = Object.fromEntries(publicNames(found.contents).map((name) => [name, found.contents.values.get(name)]));
  const whole = { ...summary(found), values };
  console.log(json ? asciiJson(whole) : printableJson(whole, 2));
}

async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      directory: { type: 'string', short: 'd' },
      perl: { type: 'string' },
      store: { type: 'string' },
      json: { type: 'boolean', default: false },
      verbose: { type: 'boolean', short: 'v' },
      timeout: { type: 'string', default: '60' },
    },
  });
  const [action = '', id] = positionals;
  if (!['list', 'show', 'prune'].includes(action) || positionals.length !== (action === 'show' ? 2 : 1)) {
    throw new UsageError('sessions takes list, show ID or prune');
  }
  const timeout = wholeNumber('--timeout', values.timeout, 1);
  const patiently: Ask = (call) => runTask(callStore(call, timeout));
  try {
    const store = await openStore(values, patiently);
    if (action === 'list') return await list(store, values.json, patiently);
    if (action === 'prune') {
      const removed = await patiently(() => store.prune());
      if (values.verbose) console.log(`Removed ${removed} expired ${removed === 1 ? 'entry' : 'entries'}`);
      return 0;
    }
    const found = await find(store, id!, patiently);
    if (!found) throw new Error(`there is no active session ${id}`);
    show(found, values.json);
    return 0;
  } finally {
    // The module's connection would keep a cron job running for ever.
    if (values.store !== undefined) setImmediate(() => process.stdout.write('', () => process.exit()));
  }
}

export const command: Command = { help, run };
