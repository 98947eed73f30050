import assert from 'node:assert/strict';
import { isIP } from 'node:net';
import { withoutProxies } from '../../../lib/request/proxies.ts';
import { resolveSettings } from '../../../lib/request/settings.ts';
import { repeat } from '../support.mjs';

const { trustProxy } = resolveSettings({ trustProxy: ['10.0.0.0/8', 'fd00::/8'] });
const read = (text, more = '') =>
  withoutProxies(
    {
      REMOTE_ADDR: '10.0.0.1',
      HTTP_X_FORWARDED_FOR: text + more,
      HTTP_X_FORWARDED_PROTO: text,
      HTTP_X_FORWARDED_HOST: text,
    },
    trustProxy,
  );

export const seeds = [
  '192.0.2.1:80, [fd00::1]:443,::ffff:10.0.0.2',
  'https',
  'shop.test:8443',
  'fe80::1%eth0, unknown',
];
export const words = [',', ' ', ':', '[', ']', '.', '%', '::', '10.0.0.3', 'fd00::', 'unix:', 'https', '/', '@'];

export const parse = (bytes) => read(bytes.toString());

export function check(bytes) {
  const { REMOTE_ADDR, REQUEST_SCHEME = 'http', HTTP_HOST = '' } = parse(bytes);
  assert.ok(isIP(REMOTE_ADDR));
  assert.match(`${REQUEST_SCHEME}://${HTTP_HOST}`, /^https?:\/\/[\w.:[\]-]*$/);
  // Nothing that a client sends outweighs what the proxy adds.
  assert.equal(read(bytes.toString(), ', 203.0.113.5').REMOTE_ADDR, '203.0.113.5');
  return `${isIP(REMOTE_ADDR)} ${REQUEST_SCHEME} ${HTTP_HOST === ''}`;
}

export const shapes = {
  'trusted proxies': repeat(',10.0.0.2'),
  'one long word': repeat('1.'),
  brackets: repeat('[]:'),
};
export const largest = 100_000;
