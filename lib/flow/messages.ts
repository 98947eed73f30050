import { checkOptions, readTexts } from '../codec/options';
import { type AnySession, queryOf } from '../session/extension';
import { type KeepOptions, readBounds } from './options';
import { paramIn, withParam } from './params';
import { ExpiringMap } from './expiring-map';
import { randomToken } from './secrets';

const LEVELS = ['info', 'success', 'warning', 'error'] as const;

export type MessageLevel = (typeof LEVELS)[number];

/** `Own` is the levels that the option `levels` adds. */
export interface Message<Own extends string = never> {
  /** Plain text: escape it in a page, as the `html` tag does. */
  text: string;
  level: MessageLevel | Own;
  /** The part of the site or page that it is for. */
  scope?: string;
}

/** A new message's level, `'info'` by default, and its scope. For `take`, which messages to give. */
export type MessageOptions<Own extends string = never> = Partial<Omit<Message<Own>, 'text'>>;

export interface MessagesOptions<Own extends string = never> extends KeepOptions {
  /** Levels of your own, beside `info`, `success`, `warning` and `error`. */
  levels?: readonly Own[];
  /** The parameter that `attach` adds to a URL. Default `'_msg'`. */
  param?: string;
}

export interface Messages<Own extends string = never> {
  /** Keeps a message for whichever page takes it first. */
  add(text: string, options?: MessageOptions<Own>): void;
  /** A message for this request only. It is never stored. */
  now(text: string, options?: MessageOptions<Own>): void;
  /** Keeps a message for the page at the URL that it gives, so that no other tab shows it. */
  attach(url: string, text: string, options?: MessageOptions<Own>): string;
  /** Gives the messages for this page, oldest first, and removes them. */
  take(filter?: MessageOptions<Own>): Promise<Message<Own>[]>;
}

/** Keyed by session, so that every `messages(session)` of one request sees the same. */
const requests = new WeakMap<AnySession, { unstored: Message<string>[]; tokens: Set<string> }>();

function checkMessageOptions(levels: readonly string[], options: MessageOptions<string>): MessageOptions<string> {
  checkOptions('A message', options, { level: 'string', scope: 'string' });
  if (options.level === undefined || levels.includes(options.level)) return options;
  throw new TypeError(
    `A message's level is one of ${levels.join(', ')}. To add one, give messages() the option levels`,
  );
}

function makeMessage(levels: readonly string[], text: string, options: MessageOptions<string> = {}): Message<string> {
  if (typeof text !== 'string') throw new TypeError("A message's text must be a string");
  const { level = 'info', scope } = checkMessageOptions(levels, options);
  return scope === undefined ? { text, level } : { text, level, scope };
}

/**
 * Messages for the page after a redirect. A session keeps 20, for an hour each.
 * @example
 * q.print(q.redirect(messages(session).attach('/books', 'Saved.', { level: 'success' }), 303));
 * const list = await messages(session).take(); // at /books
 */
export function messages<Own extends string = never>(
  session: AnySession,
  options: MessagesOptions<Own> = {},
): Messages<Own> {
  const bounds = readBounds('messages()', options, { param: 'string', levels: 'object' }, { maxAge: '+1h', max: 20 });
  const { param = '_msg' } = options;
  const levels = [...LEVELS, ...readTexts('The option levels', options.levels ?? [])];
  // Another script of the site may have more levels. Its messages must still be shown.
  const withKnownLevel = (message: Message<string>): Message<Own> =>
    (levels.includes(message.level) ? message : { ...message, level: 'info' }) as Message<Own>;
  const pending = new ExpiringMap<{ message: Message<string>; token?: string }>(session, 'messages', bounds);
  const request = requests.get(session) ?? { unstored: [], tokens: new Set() };
  requests.set(session, request);

  return {
    add: (text, options) => pending.put(randomToken(), { message: makeMessage(levels, text, options) }),
    now: (text, options) => void request.unstored.push(makeMessage(levels, text, options)),
    attach(url, text, options) {
      // A URL from an earlier `attach` gets a second message. A token from anywhere else may be another tab's.
      const earlier = paramIn(url, param) ?? '';
      const token = request.tokens.has(earlier) ? earlier : randomToken();
      const marked = withParam(url, param, token);
      pending.put(randomToken(), { message: makeMessage(levels, text, options), token });
      request.tokens.add(token);
      return marked;
    },
    async take(filter = {}) {
      const { level, scope } = checkMessageOptions(levels, filter);
      const isWanted = (message: Message<string>): boolean =>
        (level === undefined || withKnownLevel(message).level === level) &&
        (scope === undefined || message.scope === scope);
      const ours = queryOf(session).urlParam(param);
      const stored = await pending.take((_, { message, token = ours }) => token === ours && isWanted(message));
      const unstored = request.unstored.filter(isWanted);
      request.unstored = request.unstored.filter((message) => !isWanted(message));
      return [...stored.map(({ message }) => message), ...unstored].map(withKnownLevel);
    },
  };
}
