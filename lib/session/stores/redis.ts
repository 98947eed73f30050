import { checkOptions } from '../../codec/options';
import type { SessionStore, StoredSession } from '../store';

/** A client of the package redis or ioredis, for a single server. */
export type RedisClient =
  { sendCommand(args: string[]): Promise<unknown> } | { call(command: string, ...args: string[]): Promise<unknown> };

export interface RedisStoreOptions {
  /** Yours to connect and to close. */
  client: RedisClient;
  /** What each key starts with. Default `'session:'`. */
  prefix?: string;
}

// A session is a hash of `data` and `expires`. The arguments are the expected data, the new data and the new expiry,
// each empty for none. HSET comes first because a full server refuses only a script's first write.
const SWAP = `
if (redis.call('HGET', KEYS[1], 'data') or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then return redis.call('DEL', KEYS[1]) end
redis.call('HSET', KEYS[1], 'data', ARGV[2], 'expires', ARGV[3])
if ARGV[3] == '' then redis.call('PERSIST', KEYS[1]) else redis.call('EXPIREAT', KEYS[1], ARGV[3]) end
return 1`;

type Reply = string | Buffer | null;

/**
 * Keeps sessions in Redis, which removes the expired by itself.
 * @example const sessions = createSessions({ store: redisStore({ client: await createClient().connect() }) });
 */
export function redisStore(options: RedisStoreOptions): SessionStore {
  checkOptions('redisStore()', options, { client: 'object', prefix: 'string' });
  const { client, prefix = 'session:' } = options;
  if (!client || !('call' in client || 'sendCommand' in client)) {
    throw new TypeError('The option client of redisStore() must be a client of redis or ioredis');
  }
  const send = (command: string, ...args: string[]): Promise<unknown> =>
    'call' in client ? client.call(command, ...args) : client.sendCommand([command, ...args]);

  async function swap(id: string, next?: StoredSession, expected?: StoredSession): Promise<boolean> {
    const args = [expected?.data ?? '', next?.data ?? '', String(next?.expires ?? '')];
    return Number(await send('EVAL', SWAP, '1', prefix + id, ...args)) === 1;
  }

  return {
    async read(id) {
      const [data, expires] = (await send('HMGET', prefix + id, 'data', 'expires')) as [Reply, Reply];
      return data === null ? undefined : { data: String(data), expires: Number(String(expires)) || undefined };
    },
    write: swap,
    remove: (id, expected) => swap(id, undefined, expected),
    async *list() {
      // ioredis puts its own prefix before keys, but not before patterns.
      const start = ((client as { options?: { keyPrefix?: string } }).options?.keyPrefix ?? '') + prefix;
      const pattern = `${start.replace(/[\\*?[\]]/g, '\\$&')}*`;
      const seen = new Set<string>();
      let cursor = '0';
      do {
        const reply = await send('SCAN', cursor, 'MATCH', pattern, 'COUNT', '1000', 'TYPE', 'hash');
        const [next, keys] = reply as [Reply, Reply[]];
        cursor = String(next);
        for (const key of keys.map(String)) {
          if (!seen.has(key)) yield key.slice(start.length);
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
