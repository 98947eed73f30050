// What takes the place of Perl's modules, and of what a script does beside CGI: files, locks, mail and programs.
import { type Advice, change, list, missing, NO_HTML, unchecked } from './advice';

export const MAIL = change(
  'the package nodemailer, which sends through sendmail or SMTP; replay --mail compares the mail',
);
export const PROGRAM = change("execFile() or spawn(), from 'node:child_process', with the arguments in an array");
export const BY_HAND = change('new Query() reads and decodes the request; use q.param(name) and q.cookie(name)');
export const OWN_HEADER = change('q.header() or q.redirect(); pages are UTF-8 unless you give the option charset');
export const FILES = change(
  "node:fs; Perl keeps a file's bytes, so name the charset of the old data when you read and write it",
);
export const CGI_LIB = change('new Query(), which also has ReadParse, PrintHeader and the other cgi-lib.pl routines');

export const OTHER_FILE = unchecked('this loads another file; run check on that file too');
export const CODE_IN_STRING = unchecked('this runs code that is in a string; read it yourself');
export const COMPUTED_METHOD = unchecked("the method's name is in a variable; find out which methods are called");
const UNKNOWN_MODULE = unchecked(
  'if the module is your own, run check on its file too; otherwise look for a package on npm',
);

const LOCKS = change("withLock() or updateFile(), from 'cgi-simple/site', take the same lock as Perl's flock");
const DBM = missing('Node cannot read DBM files; have Perl copy the data to SQLite or JSON');
const PROCESS = missing("Node cannot fork; start a second script with spawn(), from 'node:child_process'");

/** Perl's own functions. `open` depends on its arguments. */
export const FUNCTIONS = new Map([
  ['flock', LOCKS],
  ['sysopen', FILES],
  ['dbmopen', DBM],
  ['system', PROGRAM],
  ['exec', PROGRAM],
  ['readpipe', PROGRAM],
  ['fork', PROCESS],
  ['crypt', change("verifyPassword(), from 'cgi-simple/auth', reads the old hashes; hashPassword() makes new ones")],
]);

/** A name stands for the modules below it too, unless one of those has a row of its own. */
const MODULE_ROWS: [names: string, advice: Advice | undefined][] = [
  ['CGI::Carp', change('errors go to the error log; in place of fatalsToBrowser there is the option showErrors')],
  ['CGI::Cookie CGI::Simple::Cookie', change("Cookie, from 'cgi-simple'")],
  ['CGI::Fast FCGI', change("handle(script), from 'cgi-simple/host'")],
  ['CGI::Pretty', NO_HTML],
  ['CGI::Push', change('q.multipart_init(), q.multipart_start() and q.multipart_end()')],
  ['CGI::Session', change("createSessions(), from 'cgi-simple/session'; perlFileStore() shares Perl's files")],
  ['CGI::Util URI::Escape', change("urlEncode() and urlDecode(), from 'cgi-simple'")],
  ['CGI::Simple::Util', change("urlEncode(), urlDecode() and escapeHTML(), from 'cgi-simple'")],
  ['HTML::Entities', change("escapeHTML() and unescapeHTML(), from 'cgi-simple'")],
  [
    'HTML::Template Template Text::Template HTML::Mason Text::Xslate',
    change("write each template as a function that returns html`…`, from 'cgi-simple'; it escapes every value"),
  ],
  [
    'HTML::FillInForm Data::FormValidator HTML::FormHandler',
    change("bindForm(), from 'cgi-simple/forms', checks a form and fills it in again"),
  ],
  ['DBI DBD DBIx Class::DBI', change("the database's own package: mysql2, pg or better-sqlite3")],
  ['DB_File GDBM_File NDBM_File SDBM_File AnyDBM_File BerkeleyDB MLDBM', DBM],
  ['Storable FreezeThaw', missing('Node cannot read what this stores; have Perl copy stored data to JSON')],
  [
    'Net::SMTP MIME::Lite MIME::Entity Mail::Sendmail Mail::Sender Mail::Send Mail::Mailer Email::Sender Email::Send Email::MIME Email::Simple',
    MAIL,
  ],
  ['LWP HTTP::Tiny HTTP::Request', change('fetch()')],
  ['JSON Cpanel::JSON', change('JSON.parse() and JSON.stringify(); q.json() reads a request')],
  ['Text::CSV Text::CSV_XS', change('the packages csv-parse and csv-stringify')],
  ['Digest', change("createHash() or createHmac(), from 'node:crypto'")],
  ['MIME::Base64', change("Buffer.from(text, 'base64') and bytes.toString('base64')")],
  ['Encode', change('parameters and pages are text already; for other bytes, TextDecoder or the package iconv-lite')],
  ['URI', change('URL and URLSearchParams')],
  ['IO::File FileHandle', FILES],
  [
    'File::Basename File::Spec File::Path File::Copy File::Find File::Temp File::stat Cwd',
    change('node:fs and node:path'),
  ],
  ['FindBin', change("sitePath(), from 'cgi-simple/site'")],
  ['IPC::Open2 IPC::Open3 IPC::Run', PROGRAM],
  ['Time::Local Time::Piece Time::HiRes DateTime Date', change('Date and Intl.DateTimeFormat')],
  ['POSIX', change('Intl.DateTimeFormat in place of strftime, and Math in place of floor and ceil')],
  [
    'SelfLoader AutoLoader',
    unchecked('the code after __DATA__ or __END__ was not read; remove that line and check again'),
  ],
  // These are part of the language, and are translated with it.
  [
    `strict warnings utf8 vars lib constant feature integer subs bytes open locale overload diagnostics base parent
     autodie filetest re version Carp English Exporter Fcntl Errno IO::Handle List::Util Scalar::Util Data::Dumper`,
    undefined,
  ],
];

const MODULES = new Map(MODULE_ROWS.flatMap(([names, advice]) => list(names).map((name) => [name, advice] as const)));

function rowFor(name: string): string | undefined {
  const parts = name.split('::');
  return parts.map((_, cut) => parts.slice(0, parts.length - cut).join('::')).find((start) => MODULES.has(start));
}

export const isKnownModule = (name: string): boolean => name.startsWith('CGI::') || rowFor(name) !== undefined;

/** Undefined for a module that needs nothing in its place. */
export function adviceForModule(name: string): Advice | undefined {
  if (/^CGI(?:::Simple(?:::Standard)?)?$/.test(name)) return undefined;
  const row = rowFor(name);
  if (row !== undefined) return MODULES.get(row);
  return name.startsWith('CGI::') ? missing('this package has no replacement for this module') : UNKNOWN_MODULE;
}
