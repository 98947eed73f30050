import { checkOptions } from '../../codec/options';
import { isRecordId, newId } from '../ids';
import type { SessionStore, StoredSession } from '../store';

/** A client of the package redis or ioredis, for a single server. */
export type RedisClient =
  { sendCommand(args: string[]): Promise<unknown> } | { call(command: string, ...args: string[]): Promise<unknown> };

export interface RedisStoreOptions {
  /** Yours to connect and to close. */
  client: RedisClient;
  /** What each key starts with, after the client's own `keyPrefix`. Default `'session:'`. */
  prefix?: string;
}

const RECEIPT_SECONDS = 60;

// A session is a hash of `data` and `expires`. The arguments are the expected data, the new data and the new expiry,
// each empty for none. The session is written first because a full server refuses only a script's first write.
// After a reconnect, ioredis sends a command again whose answer was lost. The second key says that it has run.
const SWAP = `
if redis.call('EXISTS', KEYS[2]) == 1 then return 1 end
if (redis.call('HGET', KEYS[1], 'data') or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then
  redis.call('DEL', KEYS[1])
else
  redis.call('HSET', KEYS[1], 'data', ARGV[2], 'expires', ARGV[3])
  if ARGV[3] == '' then redis.call('PERSIST', KEYS[1]) else redis.call('EXPIREAT', KEYS[1], ARGV[3]) end
end
redis.call('SET', KEYS[2], '', 'EX', ${RECEIPT_SECONDS})
return 1`;

type Reply = string | Buffer | null;

/** What tells the clients apart. A pool of redis has `_keyPrefix` and no `options`. */
interface ClientTraits {
  call?: unknown;
  sendCommand?: (...args: never) => unknown;
  isCluster?: boolean;
  send_command?: unknown;
  _keyPrefix?: string | Buffer;
  options?: { keyPrefix?: string | Buffer; legacyMode?: boolean };
}

function unsupportedKind(client: ClientTraits = {}): string | undefined {
  // In redis, a cluster's sendCommand() takes a key and a flag before the command, and a sentinel's takes the flag.
  const parameters = client.call ? 0 : client.sendCommand?.length;
  if (client.isCluster || parameters === 4) return 'a Redis cluster';
  if (parameters === undefined) return 'this object';
  if (client.call) return undefined;
  if (client.send_command) return 'redis before version 4';
  if (parameters === 3) return "redis's createSentinel()";
  const isLegacy = client.options?.legacyMode || client.constructor?.name === 'RedisLegacyClient';
  return isLegacy ? "redis's legacy mode" : undefined;
}

/**
 * Keeps sessions in Redis, which removes the expired by itself.
 * @example const sessions = createSessions({ store: redisStore({ client: await createClient().connect() }) });
 */
export function redisStore(options: RedisStoreOptions): SessionStore {
  checkOptions('redisStore()', options, { client: 'object', prefix: 'string' });
  const { client, prefix = 'session:' } = options;
  const traits = client as ClientTraits;
  const unsupported = unsupportedKind(traits);
  if (unsupported) {
    throw new TypeError(`redisStore() takes a client of redis or ioredis for a single server, and not ${unsupported}`);
  }
  // ioredis puts its prefix before keys, and redis leaves the arguments of sendCommand() alone.
  function send(command: string, ...args: string[]): Promise<unknown> {
    if (!('call' in client)) return client.sendCommand([command, ...args]);
    // In older versions of ioredis, call() misses the prefix, and fails under enableAutoPipelining.
    const method = (client as unknown as Record<string, typeof send | undefined>)[command.toLowerCase()];
    return method ? method.apply(client, args as never) : client.call(command.toLowerCase(), ...args);
  }
  const start = String(traits._keyPrefix ?? traits.options?.keyPrefix ?? '') + prefix;
  const keyOf = (name: string): string => ('call' in client ? prefix : start) + name;

  async function swap(id: string, next?: StoredSession, expected?: StoredSession): Promise<boolean> {
    const args = [expected?.data ?? '', next?.data ?? '', String(next?.expires ?? '')];
    // The braces keep both keys on one shard, where a proxy stands before several.
    const receipt = keyOf(`{${start}${id}}${newId()}`);
    const sent = Date.now();
    if (Number(await send('EVAL', SWAP, '2', keyOf(id), receipt, ...args)) === 1) return true;
    if (Date.now() - sent < RECEIPT_SECONDS * 1000) return false;
    throw new Error('the answer came too late to tell whether the write was made');
  }

  return {
    async read(id) {
      const [data, expires] = (await send('HMGET', keyOf(id), 'data', 'expires')) as [Reply, Reply];
      return data === null ? undefined : { data: String(data), expires: Number(String(expires)) || undefined };
    },
    write: swap,
    remove: (id, expected) => swap(id, undefined, expected),
    async *list() {
      // No client puts its prefix before a pattern.
      const pattern = `${start.replace(/[\\*?[\]]/g, '\\$&')}*`;
      const seen = new Set<string>();
      let cursor = '0';
      do {
        const reply = await send('SCAN', cursor, 'MATCH', pattern, 'COUNT', '1000', 'TYPE', 'hash');
        const [next, keys] = reply as [Reply, Reply[]];
        cursor = String(next);
        for (const key of keys.map(String)) {
          const id = key.slice(start.length);
          if (!seen.has(key) && !isRecordId(id)) yield id;
          seen.add(key);
        }
      } while (cursor !== '0');
    },
    async prune() {
      // There is nothing to remove, but a cron job should still learn that the server is away.
      await send('PING');
      return 0;
    },
  };
}
