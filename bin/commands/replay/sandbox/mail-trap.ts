// Catches what one run hands to sendmail or SMTP. Nothing here can deliver a message.
import { once } from 'node:events';
import fs from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import type { CaughtMail } from '../../../comparison/mail';

/** Each call leaves a folder, whose file `arguments` comes last. */
const sendmailFor = (spool: string): string => `#!/bin/sh
for word do
  [ "$word" != -bs ] || { echo 'cgi-simple replay cannot catch sendmail -bs; use -t, or {smtp}' >&2; exit 64; }
done
PATH=$PATH:/usr/bin:/bin
mail=$(mktemp -d '${spool.replaceAll("'", "'\\''")}/XXXXXXXX') && cat > "$mail/message" &&
  printf '%s\\0' "$@" > "$mail/draft" && mv "$mail/draft" "$mail/arguments"
`;

/** The options of sendmail whose value may be the next argument. */
const TAKES_VALUE = /^-[BCFfhLNORrVX]$/;

function readSendmailCall(args: string[], input: Buffer): CaughtMail {
  const mail: CaughtMail = { sender: undefined, recipients: [], readsHeaders: false, message: input };
  let endsAtDot = true;
  for (let i = 0; i < args.length; i++) {
    const word = TAKES_VALUE.test(args[i]!) ? args[i]! + (args[++i] ?? '') : args[i]!;
    if (word === '--') mail.recipients.push(...args.splice(i + 1));
    else if (!word.startsWith('-')) mail.recipients.push(word);
    else if (/^-[fr]/.test(word)) mail.sender = word.slice(2);
    mail.readsHeaders ||= /^-[intvU]*t[intvU]*$/.test(word);
    endsAtDot &&= !/^-(?:oi|[ntvU]*i[ntvU]*)$/.test(word);
  }
  const dot = endsAtDot ? input.toString('latin1').search(/(?<=^|\n)\.\r?(?:\n|$)/) : -1;
  return dot < 0 ? mail : { ...mail, message: input.subarray(0, dot) };
}

export class MailTrap {
  /** A folder that holds only our `sendmail`. */
  readonly programs: string;
  readonly sendmail: string;
  readonly #spool: string;
  readonly #received: CaughtMail[] = [];

  /** `home` is a folder of our own. */
  constructor(home: string) {
    [this.programs, this.#spool] = [join(home, 'bin'), join(home, 'mail')];
    this.sendmail = join(this.programs, 'sendmail');
    for (const folder of [this.programs, this.#spool]) fs.mkdirSync(folder);
    fs.writeFileSync(this.sendmail, sendmailFor(this.#spool), { mode: 0o755 });
    // Where TMPDIR allows no programs, a shell would pass over ours and find the real one.
    fs.accessSync(this.sendmail, fs.constants.X_OK);
  }

  /** Starts an SMTP server that takes any password, and gives its `host:port`. */
  async listen(): Promise<string> {
    const { SMTPServer } = require('smtp-server') as typeof import('smtp-server');
    const smtp = new SMTPServer({
      authOptional: true,
      allowInsecureAuth: true,
      disabledCommands: ['STARTTLS'],
      disableReverseLookup: true,
      lenientAddressParsing: true,
      onAuth: (_auth, _session, done) => done(null, { user: 'anyone' }),
      onData: (stream, { envelope: { mailFrom, rcptTo } }, done) => {
        const [sender, recipients] = [mailFrom ? mailFrom.address : '', rcptTo.map(({ address }) => address)];
        buffer(stream).then((message) => {
          this.#received.push({ sender, recipients, readsHeaders: false, message });
          done();
        }, done);
      },
    });
    // A script that hangs up early has sent nothing, which the comparison shows.
    smtp.on('error', () => {});
    const server = smtp.listen(0, '127.0.0.1').unref();
    await once(server, 'listening');
    return `127.0.0.1:${(server.address() as AddressInfo).port}`;
  }

  /** The messages since the last call. */
  collect(): CaughtMail[] {
    const piped = fs.readdirSync(this.#spool).flatMap((name) => {
      const folder = join(this.#spool, name);
      if (!fs.existsSync(`${folder}/arguments`)) return [];
      const args = fs.readFileSync(`${folder}/arguments`, 'utf8').split('\0').filter(Boolean);
      const mail = readSendmailCall(args, fs.readFileSync(`${folder}/message`));
      fs.rmSync(folder, { recursive: true });
      return mail;
    });
    return [...piped, ...this.#received.splice(0)];
  }
}
