import { accessSync, constants, existsSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { loadBcrypt } from '../../../lib/auth/hashes/schemes';
import { hashPassword, isUsablePassword, MAX_PASSWORD_BYTES, verifyPassword } from '../../../lib/auth/password';
import { checkEditable, editFile } from '../../../lib/auth/users/edit-file';
import { faultOfName, parsePasswordFile, withHash } from '../../../lib/auth/users/htpasswd-format';
import { decodeUnlabelled } from '../../../lib/codec/charset';
import { printable } from '../../../lib/codec/printable';
import { askSecrets } from './ask-secret';
import { type Command, UsageError } from '../../terminal/command';

const HELP = `Usage: cgi-simple passwd [OPTIONS] FILE USER
       cgi-simple passwd --print [--bcrypt]

Adds USER to a password file, or changes their password. It asks for the password twice,
and hides what you type. If standard input is a file or a pipe, it reads the password from
there. Only its owner can read a new file (mode 600).

Options:
  --bcrypt   Hash with bcrypt in place of scrypt, so that Apache can read the line too
  --delete   Remove the user
  --lock     Make the user inactive, and keep their password
  --unlock   Make the user active again
  --verify   Check a password, and change nothing; exit status 1 if it is wrong
  --print    Print a hash for a list of users or an SQL table, and change no file

Examples:
  cgi-simple passwd shop.passwd kim
  cgi-simple passwd shop.passwd kim < password.txt
  cgi-simple passwd --lock shop.passwd kim
`;

const ACTIONS = ['delete', 'lock', 'unlock', 'verify', 'print'] as const;
const BCRYPT_COST = 11;

async function readPiped(): Promise<string> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin) {
    bytes = Buffer.concat([bytes, chunk as Buffer]);
    if (bytes.length > 2 * MAX_PASSWORD_BYTES) break;
  }
  const password = decodeUnlabelled(bytes).replace(/^\ufeff|\r?\n$/g, '');
  if (/[\r\n]/.test(password)) throw new Error('standard input must hold one line, the password');
  return password;
}

async function readPassword(...questions: string[]): Promise<string> {
  if (!process.stdin.isTTY) return readPiped();
  const answers = await askSecrets(questions.map(printable));
  if (answers.length < questions.length) throw new Error('no password was given');
  if (new Set(answers).size > 1) throw new Error('the two passwords differ');
  return answers[0]!;
}

async function askForHash(question: string, bcrypt: boolean): Promise<string> {
  const password = (await readPassword(question, 'Type it again: ')).normalize();
  if (password === '') throw new Error('the password is empty');
  if (!isUsablePassword(password)) throw new Error(`a password has at most ${MAX_PASSWORD_BYTES} bytes, and no NUL`);
  if (!bcrypt) return hashPassword(password);
  if (loadBcrypt().truncates(password))
    throw new Error('bcrypt uses only the first 72 bytes of a password; choose a shorter one, or leave out --bcrypt');
  // The two marks name one algorithm, and every Apache knows the second.
  return (await loadBcrypt().hash(password, BCRYPT_COST)).replace('$2b$', () => '$2y$');
}

const hashOf = (bytes: Buffer, file: string, name: string): string | undefined =>
  parsePasswordFile(bytes, file).get(name);

function missing(file: string, name: string): never {
  throw new Error(`${file} has no user "${name}"`);
}

async function setPassword(file: string, name: string, bcrypt: boolean): Promise<string> {
  const fault = faultOfName(name);
  if (fault) throw new UsageError(fault);
  // Nobody should type a password twice only to hear that the file will not do.
  const isNew = !existsSync(file);
  if (isNew) {
    accessSync(dirname(file), constants.W_OK);
  } else {
    checkEditable(file);
    hashOf(readFileSync(file), file, name);
  }

  const hash = await askForHash(`New password for ${name}: `, bcrypt);
  let old: string | undefined;
  await editFile(file, true, (bytes) => {
    old = hashOf(bytes, file, name);
    return withHash(bytes, file, name, old?.startsWith('!') ? `!${hash}` : hash);
  });
  if (old === undefined) return `Added ${name} to ${isNew ? `a new file, ${file}, that only you can read` : file}`;
  return `Changed the password of ${name} in ${file}${old.startsWith('!') ? '; the user is still locked' : ''}`;
}

const EDITS = {
  delete: ['Removed', () => undefined],
  lock: ['Locked', (hash: string) => hash.replace(/^!*/, '!')],
  unlock: ['Unlocked', (hash: string) => hash.replace(/^!+/, '')],
} as const;

async function editUser(file: string, name: string, action: keyof typeof EDITS): Promise<string> {
  const [done, edit] = EDITS[action];
  const changed = (bytes: Buffer): string | undefined => edit(hashOf(bytes, file, name) ?? missing(file, name));
  await editFile(file, false, (bytes) => withHash(bytes, file, name, changed(bytes)));
  return `${done} ${name}`;
}

async function verify(file: string, name: string): Promise<string> {
  const hash = hashOf(readFileSync(file), file, name) ?? missing(file, name);
  if (hash.startsWith('!')) throw new Error(`${name} is locked`);
  if (!(await verifyPassword(await readPassword(`Password of ${name}: `), hash))) throw new Error('wrong password');
  return 'The password is right';
}

async function run(args: string[]): Promise<number> {
  const flags = Object.fromEntries([...ACTIONS, 'bcrypt'].map((flag) => [flag, { type: 'boolean' as const }]));
  const { values, positionals } = parseArgs({ args, options: flags, allowPositionals: true });
  const [action, second] = ACTIONS.filter((flag) => values[flag]);
  const bcrypt = values.bcrypt === true;
  if (second) throw new UsageError(`--${action} and --${second} cannot be used together`);
  if (bcrypt && action && action !== 'print') throw new UsageError(`--${action} and --bcrypt cannot be used together`);
  if (action === 'print' && positionals.length > 0) throw new UsageError('--print takes no file and no user');
  if (action !== 'print' && positionals.length !== 2) {
    throw new UsageError('give a file and a user; the password is never an argument');
  }

  const [file, name] = [positionals[0]!, positionals[1]?.normalize() ?? ''];
  if (file && statSync(file, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${file}: is a folder`);
  let result: string;
  if (action === undefined) result = await setPassword(file, name, bcrypt);
  else if (action === 'print') result = await askForHash('Password: ', bcrypt);
  else result = action === 'verify' ? await verify(file, name) : await editUser(file, name, action);
  process.stdout.write(`${printable(result)}\n`);
  return 0;
}

export const command: Command = { help: HELP, run };
