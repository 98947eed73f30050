// The scheme, host and port that a request was sent to.
import type { Variables } from './variables';

export const AUTHORITY = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d{1,5})?$/i;

export function protocolOf(env: Variables): 'http' | 'https' {
  const secure = /^(on|1)$/i.test(env.HTTPS ?? '') || (env.REQUEST_SCHEME ?? env.SERVER_PORT) === 'https';
  return secure || (env.SERVER_PORT === '443' && env.REQUEST_SCHEME === undefined) ? 'https' : 'http';
}

/** The client writes the Host header, and some servers copy it to SERVER_NAME, so each must look like a host. */
export function hostOf(env: Variables): { name: string; port: string } {
  const sent = AUTHORITY.exec(env.HTTP_HOST ?? '');
  if (sent) return { name: sent[1]!, port: sent[2] ?? '' };
  const own = env.SERVER_NAME ?? '';
  const name = AUTHORITY.exec(own)?.[1] ?? AUTHORITY.exec(`[${own}]`)?.[1] ?? 'localhost';
  const usual = protocolOf(env) === 'https' ? '443' : '80';
  return { name, port: env.SERVER_PORT && env.SERVER_PORT !== usual ? `:${env.SERVER_PORT}` : '' };
}
