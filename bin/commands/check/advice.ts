// What becomes of each of CGI.pm's names. What we do have is asked of the library itself, so it is never out of date.
import { findGlobal, GLOBAL_NAMES, pragmas } from '../../../lib/query/globals';
import { Query } from '../../../lib/query/query';
import type { QueryOptions } from '../../../lib/request/settings';

export interface Advice {
  /** `change`: there is an equivalent, spelt or used another way. `missing`: there is none. `unchecked`: unknown. */
  kind: 'change' | 'missing' | 'unchecked';
  advice: string;
}

export interface Finding extends Advice {
  line: number;
  name: string;
}

export const change = (advice: string): Advice => ({ kind: 'change', advice });
export const missing = (advice: string): Advice => ({ kind: 'missing', advice });
export const unchecked = (advice: string): Advice => ({ kind: 'unchecked', advice });
export const list = (text: string): string[] => text.trim().split(/\s+/);

const TAGS = list(`a abbr acronym address applet Area b base basefont bdo big blink blockquote body br caption center
  cite code col colgroup comment dd del dfn div dl dt em embed fieldset font fontsize frame frameset h1 h2 h3 h4 h5 h6
  head hr html i iframe ilayer img input ins kbd label layer legend li Link Map menu meta nextid nobr noframes noscript
  object ol optgroup option p Param pre Q samp script Select small span strike strong style Sub sup table tbody td tfoot
  th thead title TR Tr tt u ul var`);

/** The fields that keep what the visitor entered. */
const STICKY = list(`checkbox checkbox_group filefield hidden password_field popup_menu radio_group scrolling_list
  textarea textfield nosticky`);

const WIDGETS = STICKY.concat(
  list(`button defaults end_form end_multipart_form endform image_button isindex reset start_form start_multipart_form
    startform submit autoEscape default_dtd`),
);

const HTML_NAMES = new Set([...TAGS.flatMap((tag) => [tag, `start_${tag}`, `end_${tag}`]), ...WIDGETS]);
export const NO_HTML = missing('this package has no HTML functions; write the HTML in an html`…` template');

const AS_FORM = change("bindForm(), from 'cgi-simple/forms', makes fields that keep their values");

/** Methods and functions that Query lacks. */
const ELSEWHERE: Record<string, Advice> = {
  escape: change('urlEncode(text)'),
  unescape: change('urlDecode(text)'),
  request_uri: change("q.env('REQUEST_URI')"),
  env_query_string: change("q.env('QUERY_STRING')"),
  virtual_port: change('new URL(q.url()).port, which is empty for the usual port'),
  MethPut: change("q.request_method() === 'PUT'"),
  MethPatch: change("q.request_method() === 'PATCH'"),
  MULTIPART: change("'multipart/form-data'"),
  URL_ENCODED: change("'application/x-www-form-urlencoded'"),
  SERVER_PUSH: change('q.multipart_init()'),
  upload_hook: change('the option onProgress'),
  close_upload_files: change('leave it out; uploads share one temporary file, so there are no handles to close'),
  private_tempfiles: change('leave it out; temporary files are always private'),
  compile: change('leave it out'),
  restore_parameters: change("restore_parameters(readFormLog(file)), from 'cgi-simple/standard'"),
  tmpFileName: missing('an upload has no path; use q.upload(name).saveTo(path)'),
  import_names: missing('parameters cannot become variables; use q.Vars()'),
  r: missing('there is no mod_perl request; use q.env() and q.header()'),
};

/** Methods that Query has, but which work another way. */
const DIFFERENT: Record<string, Advice> = {
  upload: change('gives an Upload with bytes(), stream() and saveTo(), not a handle; needs the option uploads: true'),
  uploadInfo: change('q.upload(name) has type, size and filename; there is no hash of headers'),
  save: change('takes a path, a file descriptor or a stream, not a handle'),
  save_parameters: change('takes a path, a file descriptor or a stream, not a handle'),
};

const lookUp = (table: Record<string, Advice>, name: string): Advice | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

const hasMethod = (name: string): boolean => name in Query.prototype && !(name in Object.prototype);

/** Whether CGI.pm or we have a function of this name. */
export const isCgiName = (name: string): boolean =>
  HTML_NAMES.has(name) || Object.hasOwn(ELSEWHERE, name) || hasMethod(name);

/** Whether a method of this name is CGI.pm's on whatever object it is called. `table` or `submit` could be anyone's. */
export const isDistinctive = (name: string): boolean =>
  /^(?:start|end)_(?:html|form|multipart_form)$|^(?:tmpFileName|uploadInfo|import_names|textfield)$/.test(name) ||
  (WIDGETS.includes(name) && name.includes('_'));

/** Undefined if the call works as it is. */
export function adviceForCall(name: string): Advice | undefined {
  if (hasMethod(name)) return lookUp(DIFFERENT, name);
  if (STICKY.includes(name)) return AS_FORM;
  return HTML_NAMES.has(name) ? NO_HTML : (lookUp(ELSEWHERE, name) ?? missing('Query has no such method'));
}

/** For a method that gives all the values in Perl's list context, and only the first here. */
export function adviceForList(name: string): Advice | undefined {
  return hasMethod(`multi_${name}`)
    ? change(`multi_${name}(name); ${name}(name) gives only the first value`)
    : undefined;
}

export function adviceForNamed(name: string, firstKey: string): Advice {
  return change(`pass named arguments as one object: ${name}({ ${firstKey}: … })`);
}

export const AS_HANDLE = change('param(name) is only the name of a file; read q.upload(name), with uploads: true');
export const FROM_HANDLE = change("new Query(readFormLog(file)), with readFormLog from 'cgi-simple/log'");
export const WITH_HOOK = ELSEWHERE.upload_hook!;

/** CGI.pm's URLs are the address that the client asked for. CGI::Simple's, like ours, are the script's own. */
export function adviceForRewrite(name: string): Advice | undefined {
  const rest = name === 'self_url' ? ', pathInfo: true, query: true' : '';
  if (name !== 'url' && name !== 'self_url') return undefined;
  return change(`if the server rewrites URLs, url({ rewrite: true${rest} }) gives the address that was asked for`);
}

export const MATCH_ADDRESS = change('createSessions({ matchAddress: true })');

const SQL_STORE = change("perlSqlStore({ connection }), from 'cgi-simple/session', shares Perl's table");
const DRIVERS: Record<string, Advice> = {
  file: change("perlFileStore(), from 'cgi-simple/session', shares Perl's files"),
  mysql: SQL_STORE,
  postgresql: SQL_STORE,
  sqlite: SQL_STORE,
};

/** For a part of CGI::Session's `driver:mysql;serializer:storable`, in lower case. */
export function adviceForSession(key: string, value: string): Advice | undefined {
  if (key === 'driver') {
    return (
      lookUp(DRIVERS, value) ??
      missing("these sessions can't be shared; make Perl store them in files or SQL, or start with new sessions")
    );
  }
  if (key === 'serializer' && value !== 'default') {
    return missing(
      "only the default serializer's sessions can be shared; make Perl use it, or start with new sessions",
    );
  }
  return key === 'id' && value !== 'md5' ? missing('only random ids are accepted; make Perl use id:md5') : undefined;
}

function asOptions(options: QueryOptions): Advice {
  const pairs = Object.entries(options).map(
    ([name, value]) => `${name}: ${JSON.stringify(value).replaceAll('"', "'")}`,
  );
  return change(pairs.length > 0 ? `Query.fromEnv({ ${pairs.join(', ')} })` : 'leave it out; it is not needed');
}

const FOR_HTML = /^(?:no_?xhtml|xhtml|nosticky|tabindex|default_dtd|dtd_public_identifier)$/i;
const UNNEEDED = /^(?:utf8|compile|any|private_tempfiles|close_upload_files|list_context_warn)$/i;

function adviceForSetting(name: string): Advice {
  if (FOR_HTML.test(name)) return NO_HTML;
  if (UNNEEDED.test(name)) return asOptions({});
  if (/^(?:put|post|patch)data_upload$/i.test(name)) return change('q.body()');
  if (name === 'APPEND_QUERY_STRING') return change('q.parse_query_string()');
  if (name === 'VERSION') return change('q.version()');
  if (name === 'CRLF') return change('q.crlf()');
  if (name === 'TMPDIRECTORY') return change('the environment variable TMPDIR');
  return missing('there is no such option');
}

/** For a word in `use CGI qw(…)`. Undefined if it names functions, which are judged where they are called. */
export function adviceForPragma(word: string): Advice | undefined {
  if (!/^[-:]/.test(word)) return undefined;
  const name = word.slice(1);
  // CGI.pm takes a colon for a dash, but in CGI::Simple :upload and :debug are sets of functions.
  if (word.startsWith(':') && /^(?:upload|debug)$/.test(name)) return undefined;
  try {
    return asOptions(pragmas(name));
  } catch {
    const advice = adviceForSetting(name);
    return word.startsWith('-') || advice.kind === 'change' || advice === NO_HTML ? advice : undefined;
  }
}

/** For `$CGI::NAME`, with the number that it is set to, if that is known. */
export function adviceForGlobal(name: string, value: number | undefined): Advice {
  const known = GLOBAL_NAMES.find((global) => global === name);
  if (known === undefined) return adviceForSetting(name);
  const options = findGlobal(known).set(value ?? 1);
  const names = Object.keys(options);
  return value !== undefined || names.length === 0 ? asOptions(options) : change(`the option ${names.join(', ')}`);
}
