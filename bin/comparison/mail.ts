// The messages of one request, as lines that are equal when the same people get the same text.
import type { Address, Email } from 'postal-mime';
import { type ByteString, decodeText, encodeText, toBuffer, toByteString } from '../client/byte-string';
import { linesOf } from './files';
import { outlineOf } from './outline';
import { compareText } from './values';
import { skeletonOf } from './words';

/** What a script handed to sendmail or to an SMTP server. */
export interface CaughtMail {
  /** Where bounces go, if the script said. */
  sender: string | undefined;
  recipients: string[];
  /** Whether those in To, Cc and Bcc get it too, as with `sendmail -t`. */
  readsHeaders: boolean;
  message: Buffer;
}

const mailboxesOf = (list: (Address | undefined)[] = []) => list.flatMap((entry) => entry?.group ?? entry ?? []);

/** The case of a domain makes no difference. */
const canonical = (address: string): string => address.replace(/@[^@]*$/, (domain) => domain.toLowerCase());

const named = (list?: (Address | undefined)[]): string =>
  mailboxesOf(list)
    .map(({ name, address = '' }) => (name ? `${name} <${canonical(address)}>` : canonical(address)))
    .sort()
    .join(', ');

/** Old scripts write Latin-1 straight into a header, which the library would take for broken UTF-8. */
function withUtf8Headers(message: Buffer): Buffer {
  const bytes = toByteString(message);
  const end = bytes.search(/\n\r?\n|$/);
  const head = bytes.slice(0, end).replace(/[^\n]+/g, (line) => encodeText(decodeText(line as ByteString)));
  return Buffer.concat([toBuffer(head as ByteString), message.subarray(end)]);
}

function bodyOf({ text, html, attachments }: Email): string[] {
  const context = { base: new URL('http://mail.invalid/'), decode: String, issue() {} };
  return [
    ...(text?.trim() ? text.trimEnd().split(/\r?\n/) : []).map((line) => line.trimEnd()),
    ...(html ? ['(HTML)', ...outlineOf(html, context).lines.map((line) => line.text)] : []),
    ...attachments.flatMap(({ filename, mimeType, content }) => [
      `(attachment ${filename ?? 'with no name'}, ${mimeType})`,
      ...linesOf(Buffer.from(content as ArrayBuffer)),
    ]),
  ];
}

async function linesOfMail({ sender, recipients, readsHeaders, message }: CaughtMail): Promise<string[]> {
  const library = require('postal-mime') as typeof import('postal-mime');
  const email = await library.parse(withUtf8Headers(message)).catch(() => undefined);
  const given = recipients.flatMap((list) => library.addressParser(list));
  const listed = readsHeaders && email ? [email.to, email.cc, email.bcc].flatMap((list) => list ?? []) : [];
  const addresses = mailboxesOf([...given, ...listed]).map(({ name, address }) => canonical(address || name));
  const start = `Mail for ${[...new Set(addresses)].sort().join(', ') || 'nobody'}`;
  if (!email) return [start, '(a message that cannot be read)', ...linesOf(message)];
  const bounces = canonical(sender?.replace(/^<|>$/g, '') ?? '');
  const fields = {
    From: named([email.from]),
    'Bounces go to': bounces === canonical(email.from?.address ?? '') ? '' : bounces,
    To: named(email.to),
    Cc: named(email.cc),
    // sendmail takes this header out, and an SMTP server shows it to everyone.
    Bcc: readsHeaders || sender === undefined ? '' : named(email.bcc),
    'Reply-To': named(email.replyTo),
    Subject: email.subject,
  };
  const head = Object.entries(fields).flatMap(([name, value]) => (value ? `${name}: ${value}` : []));
  return [start, ...head, '', ...bodyOf(email)];
}

/** The order in which the messages were sent makes no difference. */
export async function mailText(mails: CaughtMail[]): Promise<string[]> {
  const messages = await Promise.all(mails.map(linesOfMail));
  const keyOf = (lines: string[]): string => `${lines[0]}\n${lines.map(skeletonOf).join('\n')}\n${lines.join('\n')}`;
  return messages.sort((a, b) => compareText(keyOf(a), keyOf(b))).flat();
}
