import type { FailedDetails } from '../forms/bind';
import type { KEEP_FILES, KeepFiles, Omitted } from '../forms/files';
import { REQUEST } from '../query/init';
import type { Query } from '../query/query';
import { type AnySession, queryOf } from '../session/extension';
import { ExpiringMap } from './expiring-map';
import { type KeepOptions, readBounds } from './options';
import { withParam } from './params';
import { FIELD_TYPES, type FieldOptions, loadParams, type SavedParams, saveParams } from './saved-params';
import { randomToken } from './secrets';

export interface FailedFormsOptions extends KeepOptions, FieldOptions {
  /** The parameter that `attach` adds to a URL. Default `'_form'`. */
  param?: string;
}

/** What is wrong with a form, by field. */
export type FormErrors = Readonly<Record<string, string | undefined>>;

export interface FailedForm {
  /** What the visitor sent. */
  values: Query;
  errors: FormErrors;
}

export interface FailedForms {
  /** Keeps this request's parameters and these errors for the page at the URL that it gives. A list becomes lines. */
  attach(url: string, errors: Readonly<Record<string, string | readonly string[] | undefined>>): string;
  /** The form that was kept for this page, once. */
  take(): Promise<FailedForm | undefined>;
}

/** Version 1 has no `version` and no details. */
interface StoredForm extends FailedDetails {
  version?: 2;
  params: SavedParams;
  errors: FormErrors;
}

const KEEP_FILES_NAME: typeof KEEP_FILES = 'cgi-simple.keepFiles';

/** The fields that were filled in and are not saved. A row that has only such a field must not pass for a blank one. */
function omittedFrom(q: Query, saved: SavedParams, files: Omitted): Omitted {
  const savedNames = new Set(saved.map(([name]) => name));
  const withheld = q.param().filter((name) => !savedNames.has(name) && q.multiParam(name).some((text) => text.trim()));
  return [...new Map([...withheld.map((name): Omitted[number] => [name, []]), ...files])];
}

/**
 * Carries a refused form across a redirect, without its passwords. A session keeps 5, for 15 minutes each.
 * @example
 * q.print(q.redirect(failedForms(session).attach('/join', { email: 'That is no address.' }), 303));
 * const failed = await failedForms(session).take(); // at /join
 */
export function failedForms(session: AnySession, options: FailedFormsOptions = {}): FailedForms {
  const bounds = readBounds('failedForms()', options, { param: 'string', ...FIELD_TYPES }, { maxAge: '+15m', max: 5 });
  const { param = '_form' } = options;
  const forms = new ExpiringMap<StoredForm>(session, 'forms', bounds);
  const q = queryOf(session);
  return {
    attach(url, given) {
      const lines = Object.entries(given).map(([name, error]) => [
        name,
        Array.isArray(error) ? error.join('\n') : error,
      ]);
      const errors = Object.fromEntries(lines) as FormErrors;
      const token = randomToken();
      const marked = withParam(url, param, token);
      const params = saveParams(q, options);
      const keepFiles = Reflect.get(q, Symbol.for(KEEP_FILES_NAME)) as KeepFiles | undefined;
      const files = keepFiles?.(given).filter(([field]) => !options.omit?.includes(field));
      const omitted = omittedFrom(q, params, files ?? []);
      forms.put(token, { version: 2, params, errors, omitted, ...(q[REQUEST].refusal && { wasRefused: true }) });
      return marked;
    },
    async take() {
      const saved = await forms.takeOne(q.urlParam(param));
      if (!saved) return undefined;
      const { params, omitted, wasRefused } = saved;
      // With no prototype, a field named `constructor` has no error.
      const errors = Object.assign(Object.create(null) as FormErrors, saved.errors);
      return { values: loadParams(params), errors, omitted, wasRefused };
    },
  };
}
