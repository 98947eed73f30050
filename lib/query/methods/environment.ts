import { parseAccept, weightOf } from '../../codec/accept';
import { STATE } from '../state';
import { buildUrl, hostOf, protocolOf, type UrlOptions } from '../url';
import { UploadMethods } from './uploads';

function variableName(prefix: string, name: string): string {
  const upper = name.toUpperCase().replaceAll('-', '_');
  return upper === 'HTTPS' || /^HTTPS?_/.test(upper) ? upper : prefix + upper;
}

/** The methods of Query that read the request's variables. */
export class EnvironmentMethods extends UploadMethods {
  /**
   * Any variable of this request. Unlike process.env, it is right under every host.
   * @example q.env('REQUEST_URI')
   */
  env(name: string): string | undefined {
    const { env } = this[STATE];
    return Object.hasOwn(env, name) ? env[name] : undefined;
  }

  /** AUTH_TYPE. */
  authType(): string | undefined {
    return this.env('AUTH_TYPE');
  }

  /** CONTENT_LENGTH as a number. */
  contentLength(): number | undefined {
    const length = this.env('CONTENT_LENGTH') ?? '';
    return /^\d+$/.test(length) ? Number(length) : undefined;
  }

  /** CONTENT_TYPE. */
  contentType(): string | undefined {
    return this.env('CONTENT_TYPE');
  }

  /** DOCUMENT_ROOT. */
  documentRoot(): string | undefined {
    return this.env('DOCUMENT_ROOT');
  }

  /** GATEWAY_INTERFACE. */
  gatewayInterface(): string | undefined {
    return this.env('GATEWAY_INTERFACE');
  }

  /** The decoded path after the script's name, or `''`. Given a path, it sets it first. */
  pathInfo(path?: string): string {
    if (path !== undefined) this[STATE].pathInfo = path === '' || path.startsWith('/') ? path : `/${path}`;
    return this[STATE].pathInfo ?? this.env('PATH_INFO') ?? '';
  }

  /** PATH_TRANSLATED. */
  pathTranslated(): string | undefined {
    return this.env('PATH_TRANSLATED');
  }

  /** The Referer header. */
  referer(): string | undefined {
    return this.env('HTTP_REFERER');
  }

  /** REMOTE_ADDR, or `'127.0.0.1'`. */
  remoteAddr(): string {
    return this.env('REMOTE_ADDR') || '127.0.0.1';
  }

  /** REMOTE_HOST, REMOTE_ADDR or `'localhost'`. */
  remoteHost(): string {
    return this.env('REMOTE_HOST') || this.env('REMOTE_ADDR') || 'localhost';
  }

  /** REMOTE_IDENT. */
  remoteIdent(): string | undefined {
    return this.env('REMOTE_IDENT');
  }

  /** REMOTE_USER. nginx passes whatever name the client claims, even where it checks no password. */
  remoteUser(): string | undefined {
    return this.env('REMOTE_USER');
  }

  /** REQUEST_METHOD; undefined on the command line. */
  requestMethod(): string | undefined {
    return this.env('REQUEST_METHOD');
  }

  /** SCRIPT_NAME, or the script's file on the command line. */
  scriptName(): string {
    return this.env('SCRIPT_NAME') ?? (this.requestMethod() ? '' : (process.argv[1] ?? ''));
  }

  /** SERVER_NAME, or `'localhost'`. */
  serverName(): string {
    return this.env('SERVER_NAME') || 'localhost';
  }

  /** SERVER_PORT, or 80. */
  serverPort(): number {
    return Number(this.env('SERVER_PORT')) || 80;
  }

  /** SERVER_PROTOCOL, or `'HTTP/1.0'`. */
  serverProtocol(): string {
    return this.env('SERVER_PROTOCOL') || 'HTTP/1.0';
  }

  /** SERVER_SOFTWARE, or `'cmdline'`. */
  serverSoftware(): string {
    return this.env('SERVER_SOFTWARE') || 'cmdline';
  }

  /** The From header, REMOTE_IDENT or REMOTE_USER. The client writes the first, so never use it for access. */
  userName(): string | undefined {
    return this.env('HTTP_FROM') || this.remoteIdent() || this.remoteUser();
  }

  /** The User-Agent header. */
  userAgent(): string | undefined;
  /** Whether the User-Agent header holds this text, in any case, or matches this pattern. */
  userAgent(match: string | RegExp): boolean;
  userAgent(match?: string | RegExp): string | boolean | undefined {
    const agent = this.env('HTTP_USER_AGENT');
    if (match === undefined) return agent;
    if (agent === undefined) return false;
    return typeof match === 'string' ? agent.toLowerCase().includes(match.toLowerCase()) : agent.search(match) >= 0;
  }

  /** The host that the client asked for, without its port. */
  virtualHost(): string {
    return hostOf(this[STATE].env).name;
  }

  /** The media types that the client lists in its Accept header. */
  accept(): string[];
  /** How much the client wants a media type, from 0 to 1. */
  accept(type: string): number;
  accept(type?: string): string[] | number {
    const ranges = parseAccept(this.env('HTTP_ACCEPT') ?? '');
    return type === undefined ? [...ranges.keys()] : weightOf(ranges, type);
  }

  /** The names of the HTTP and HTTPS variables. */
  http(): string[];
  /**
   * A request header.
   * @example q.http('Accept-Language')
   */
  http(name: string): string | undefined;
  http(name?: string): string[] | string | undefined {
    if (name === undefined) return Object.keys(this[STATE].env).filter((key) => /^HTTPS?(_|$)/.test(key));
    const variable = variableName('HTTP_', name);
    // RFC 3875 4.1.18: these two headers have variables of their own.
    return (
      this.env(variable) ?? (/^HTTP_CONTENT_(TYPE|LENGTH)$/.test(variable) ? this.env(variable.slice(5)) : undefined)
    );
  }

  /** The HTTPS variable, or with a name, `HTTPS_NAME`. To ask whether the request is secure, use `protocol`. */
  https(name = 'HTTPS'): string | undefined {
    return this.env(variableName('HTTPS_', name));
  }

  /** The scheme of the request. */
  protocol(): 'http' | 'https' {
    return protocolOf(this[STATE].env);
  }

  /**
   * The script's URL.
   * @example q.url({ absolute: true, query: true }) // '/cgi-bin/order.cgi?item=tea'
   */
  url(options: UrlOptions = {}): string {
    return buildUrl(this[STATE].env, this, options);
  }

  /** The full URL with the path info and the parameters as they are now. */
  selfUrl(): string {
    return this.url({ path: true, query: true });
  }
}
