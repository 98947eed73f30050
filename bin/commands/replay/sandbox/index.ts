// Under --data and --mail, each run of a script has files and a mail server of its own.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { type ByteString, type ByteVariables, encodeText } from '../../../client/byte-string';
import { UsageError } from '../../../terminal/command';
import { warn } from '../../../terminal/output';
import { DataCopy } from './data-copy';
import { isWithin, stampOf, walk } from './folder';
import { MailTrap } from './mail-trap';
import { bindMount, privateMounts, SENDMAIL_PATHS, sendmailMounts } from './mounts';

export interface Sandbox {
  data: DataCopy | undefined;
  mail: MailTrap | undefined;
  /** The variables of --env, with this sandbox's paths in them. */
  env: ByteVariables;
  /** What starts a program inside the private mounts, if there are any. */
  launcher: string[] | undefined;
}

interface SandboxOptions {
  data: string | undefined;
  mail: boolean;
  env: ByteVariables;
  /** The scripts, or folders of scripts. */
  scripts: string[];
}

const NO_MOUNT = 'this system allows no private mount (unshare -Urm)';

function privateFolder(): string {
  const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'cgi-simple-')));
  process.on('exit', () => {
    try {
      fs.rmSync(folder, { recursive: true, force: true });
    } catch {
      spawnSync('/bin/sh', ['-c', 'chmod -R u+rwx "$0"; rm -rf "$0"', folder]);
    }
  });
  return folder;
}

function fingerprintOf(folder: string): string {
  const hash = createHash('sha1');
  for (const [path, stats] of walk(folder)) hash.update(`${path}\0${stats.isDirectory() ? '' : stampOf(stats)}\0`);
  return hash.digest('hex');
}

const mentionsSmtp = (script: string): boolean =>
  fs.statSync(script).isFile() && ['SMTP', 'smtp'].some((word) => fs.readFileSync(script).includes(word));

export class Sandboxes {
  readonly #options: SandboxOptions;
  readonly #source: string | undefined;
  readonly #fingerprint: string | undefined;
  readonly #folder = privateFolder();
  #count = 0;
  #hasWarned = false;

  constructor(options: SandboxOptions) {
    this.#options = options;
    const mailer = options.mail && !this.#uses('{smtp}') && options.scripts.find(mentionsSmtp);
    if (mailer)
      warn(
        `${mailer} mentions SMTP. Mail that it sends to an SMTP server would be delivered. To catch it, make the script read its SMTP server from a variable, and add -e 'NAME={smtp}'`,
      );
    if (options.data === undefined) return;
    this.#source = fs.realpathSync(options.data);
    if (!fs.statSync(this.#source).isDirectory())
      throw new UsageError(`--data takes a folder, and ${options.data} is not a folder`);
    if (isWithin(this.#source, this.#folder))
      throw new UsageError(`--data: the copies would lie inside ${options.data}; set TMPDIR to a folder outside it`);
    this.#fingerprint = fingerprintOf(this.#source);
  }

  async create(): Promise<Sandbox> {
    const [source, home] = [this.#source, join(this.#folder, String(++this.#count))];
    fs.mkdirSync(home);
    const data = source === undefined ? undefined : new DataCopy(source, home);
    const mail = this.#options.mail ? new MailTrap(home) : undefined;
    // The data comes last, as it may lie under /usr/lib.
    const launcher = await privateMounts([
      ...(mail ? sendmailMounts(mail.sendmail) : []),
      ...(data ? [bindMount(data.path, source!)] : []),
    ]);
    if (!launcher) this.#checkWithoutMounts();
    const places: Record<string, string | undefined> = {
      '{data}': launcher ? source : data?.path,
      '{sendmail}': mail?.sendmail,
      '{smtp}': this.#uses('{smtp}') ? await mail?.listen() : undefined,
    };
    const fill = (value: string) => value.replace(/\{\w+\}/g, (name) => encodeText(places[name] ?? name)) as ByteString;
    const env = Object.fromEntries(Object.entries(this.#options.env).map(([name, value]) => [name, fill(value)]));
    if (mail)
      env.PATH = (encodeText(mail.programs + delimiter) +
        (env.PATH ?? encodeText(process.env.PATH ?? '/usr/bin:/bin'))) as ByteString;
    return { data, mail, env, launcher };
  }

  /** Says so if the data folder itself is no longer as it was. */
  checkSource(): string | undefined {
    if (this.#source === undefined || fingerprintOf(this.#source) === this.#fingerprint) return undefined;
    return `this proved nothing: ${this.#options.data} itself changed during the run. Another program wrote to it, or its path is hard-coded in a script`;
  }

  #uses(placeholder: string): boolean {
    return Object.values(this.#options.env).some((value) => value.includes(placeholder));
  }

  #checkWithoutMounts(): void {
    const { data, mail, scripts } = this.#options;
    const refuse = (advice: string): never => {
      throw new UsageError(`--data: ${NO_MOUNT}, so the scripts would write to ${data} itself. ${advice}`);
    };
    if (data !== undefined && !this.#uses('{data}'))
      refuse("Let them read the folder's path from a variable, and add -e 'NAME={data}'");
    const inside = data !== undefined && scripts.find((script) => isWithin(this.#source!, fs.realpathSync(script)));
    if (inside) refuse(`Move ${inside} out of that folder`);
    if (!mail || this.#hasWarned) return;
    this.#hasWarned = true;
    warn(
      `${NO_MOUNT}, so mail that a script sends through ${SENDMAIL_PATHS.join(' or ')} would be delivered. Give the scripts another path with -e 'NAME={sendmail}'`,
    );
  }
}
