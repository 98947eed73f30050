import { describeHost } from './cases.mjs';
import { standaloneHosts } from './hosts.mjs';

standaloneHosts.forEach(describeHost);
