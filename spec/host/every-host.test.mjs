import { describeHost } from './cases.mjs';
import { hosts } from './hosts.mjs';

for (const host of hosts) if (!host.needsServer) describeHost(host);
