import { nodeCrypto } from '../system/crypto';

/** 128 random bits, as text that needs no escaping in a URL or a page. */
export function randomToken(): string {
  return nodeCrypto().randomBytes(16).toString('base64url');
}

export const isToken = (text: string | undefined): text is string => /^[\w-]{22}$/.test(text ?? '');

export function digest(algorithm: string, data: string | Buffer): Buffer {
  return nodeCrypto().createHash(algorithm).update(data).digest();
}

export function sign(secret: string, text: string): string {
  return nodeCrypto().createHmac('sha256', secret).update(text).digest('base64url');
}

/** Compares in constant time. It compares digests, so that the lengths may differ and stay secret too. */
export function sameSecret(a: string | Buffer, b: string | Buffer): boolean {
  return nodeCrypto().timingSafeEqual(digest('sha256', a), digest('sha256', b));
}
