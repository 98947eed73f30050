// The option trustProxy.
import { BlockList, isIP } from 'node:net';
import { AUTHORITY, protocolOf } from './origin';
import type { Variables } from './variables';

/** nginx's word for a peer with no IP address. */
const NO_ADDRESS = 'unix:';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6');

/** Throws for an entry that is not an address or a range. */
function compile(entries: readonly string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const entry of entries.filter((each) => each !== NO_ADDRESS)) {
    const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    if (prefix === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(prefix), familyOf(address));
  }
  return (address) =>
    address === NO_ADDRESS ? entries.includes(address) : isIP(address) > 0 && list.check(address, familyOf(address));
}

const compiled = new WeakMap<readonly string[], ReturnType<typeof compile>>();

export function isProxyList(value: unknown): boolean {
  try {
    if (Array.isArray(value)) compiled.set(value, compile(value));
    return Array.isArray(value);
  } catch {
    return false;
  }
}

/** Some proxies add the client's port. Gives undefined for text that is not an address, such as `unknown`. */
function addressIn(entry: string): string | undefined {
  const match = /^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/.exec(entry);
  const address = (match?.[1] ?? match?.[2] ?? entry).replace(/^::ffff:(?=\d+\.)/i, '');
  return isIP(address) > 0 ? address : undefined;
}

/** Only the last value is surely the proxy's own: it may have added to what the client sent. */
const lastOf = (list = ''): string => list.slice(list.lastIndexOf(',') + 1).trim();

/** The variables as they would be with no proxy in between. Those of a peer that is not trusted stay as they are. */
export function withoutProxies(env: Variables, proxies: readonly string[]): Variables {
  const isTrusted = compiled.get(proxies) ?? compile(proxies);
  if (!isTrusted(env.REMOTE_ADDR || NO_ADDRESS)) return env;
  const direct = { ...env };

  // Each proxy adds its peer at the end. Entries before the last untrusted address could be forged.
  for (const entry of (env.HTTP_X_FORWARDED_FOR ?? '').split(',').reverse()) {
    // The proxy that we trust has said that its own peer came over a Unix socket, and so is on its machine.
    if (entry.trim() === NO_ADDRESS) continue;
    const address = addressIn(entry.trim());
    if (address === undefined) break;
    direct.REMOTE_ADDR = address;
    delete direct.REMOTE_HOST;
    delete direct.REMOTE_PORT;
    if (!isTrusted(address)) break;
  }

  const scheme = /^https?$/.exec(lastOf(env.HTTP_X_FORWARDED_PROTO).toLowerCase())?.[0];
  const host = AUTHORITY.exec(lastOf(env.HTTP_X_FORWARDED_HOST));
  if (!scheme && !host) return direct;
  direct.REQUEST_SCHEME = scheme ?? protocolOf(env);
  if (direct.REQUEST_SCHEME === 'https') direct.HTTPS = 'on';
  else delete direct.HTTPS;
  if (host) [direct.HTTP_HOST, direct.SERVER_NAME] = host;
  const port = AUTHORITY.exec(direct.HTTP_HOST ?? '')?.[2]?.slice(1);
  direct.SERVER_PORT = port ?? (direct.HTTPS ? '443' : '80');
  return direct;
}
