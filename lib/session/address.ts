/** An IP address in one spelling, without the port that IIS and some proxies add. IPv6 gets all its eight groups. */
export function normalizeAddress(text: string): string {
  const withPort = /^\[(.*)\](?::\d+)?$|^([^:]*|.*\.\d+|(?:\w+:){7}\w+):\d+$/s.exec(text.trim());
  const address = withPort?.[1] ?? withPort?.[2] ?? text.trim();
  const url = `http://[${address.replace(/%.*/s, '')}]`;
  if (!URL.canParse(url)) return address;
  const halves = new URL(url).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  if (groups.slice(0, 6).join(':') !== '0:0:0:0:0:ffff') return groups.join(':');
  // A socket that takes both families shows an IPv4 client so.
  return groups
    .slice(6)
    .flatMap((group) => [parseInt(group, 16) >> 8, parseInt(group, 16) & 255])
    .join('.');
}
