export { type FastCGIOptions, type FastCGIServer, listenFastCGI } from './fastcgi/listen';
export type { HandleOptions } from './fastcgi/service';
export { toFetchHandler } from './fetch';
export { handle } from './handle';
export { type MountOptions, toNodeListener } from './node';
export type { HostOptions, Script } from './options';
