// A sealed cookie is "1." and then, in base64url: a salt, AES-256-GCM of "id expires data", and the tag.
import { nodeCrypto } from '../../system/crypto';
import { asciiJson } from '../json';
import type { StoredSession } from '../store';

const PREFIX = '1.';
const [SALT_BYTES, TAG_BYTES] = [16, 16];

/** Each cookie has a key of its own, so there is no limit on how many one secret may seal. */
function derive(secret: string, salt: Buffer): [key: Buffer, iv: Buffer] {
  const bytes = Buffer.from(nodeCrypto().hkdfSync('sha256', secret, salt, 'cgi-simple session cookie 1', 44));
  return [bytes.subarray(0, 32), bytes.subarray(32)];
}

/** UTF-8 takes half the room of JSON's escapes. */
const plainText = (id: string, { data, expires }: StoredSession): string =>
  `${id} ${expires ?? 0} ${JSON.stringify(JSON.parse(data))}`;

export function sealedLength(stored: StoredSession): number {
  const bytes = SALT_BYTES + Buffer.byteLength(plainText('0'.repeat(32), stored)) + TAG_BYTES;
  return PREFIX.length + Math.ceil((bytes * 4) / 3);
}

/** The cookie's name is authenticated too, so that one cookie cannot stand in for another. */
export function seal(secret: string, name: string, id: string, stored: StoredSession): string {
  const salt = nodeCrypto().randomBytes(SALT_BYTES);
  const cipher = nodeCrypto().createCipheriv('aes-256-gcm', ...derive(secret, salt));
  cipher.setAAD(Buffer.from(name));
  const parts = [salt, cipher.update(plainText(id, stored)), cipher.final(), cipher.getAuthTag()];
  return PREFIX + Buffer.concat(parts).toString('base64url');
}

/** Undefined for anything but what `seal` made with this secret and name. */
export function unseal(secret: string, name: string, text: string): { id: string; stored: StoredSession } | undefined {
  const bytes = Buffer.from(text.slice(PREFIX.length), 'base64url');
  // Node's decoder skips what it does not know, so many texts would pass for one.
  if (bytes.length <= SALT_BYTES + TAG_BYTES || PREFIX + bytes.toString('base64url') !== text) return undefined;
  const decipher = nodeCrypto().createDecipheriv('aes-256-gcm', ...derive(secret, bytes.subarray(0, SALT_BYTES)));
  decipher.setAAD(Buffer.from(name)).setAuthTag(bytes.subarray(-TAG_BYTES));
  const plain = decipher.update(bytes.subarray(SALT_BYTES, -TAG_BYTES)).toString();
  try {
    decipher.final();
  } catch {
    return undefined;
  }
  const [head, id, expires] = /^(\w+) (\d+) /.exec(plain)!;
  const data = asciiJson(JSON.parse(plain.slice(head.length)));
  return { id: id!, stored: { data, expires: Number(expires) || undefined } };
}
