// The parts of HAR 1.2 that we write or read. HAR leaves names that start with an underscore to each tool.

export const RECORDING_VERSION = 1;

export interface HarPair {
  name: string;
  value: string;
}

export interface HarEntry {
  /** The version of our format. With it, each character of a header or a variable stands for one byte. */
  _recording?: number;
  startedDateTime: string;
  time: number;
  request: {
    method: string;
    url: string;
    httpVersion: string;
    headers: HarPair[];
    cookies: HarPair[];
    queryString: HarPair[];
    postData?: { mimeType: string; text?: string; params?: HarPair[]; _encoding?: string };
    headersSize: number;
    bodySize: number;
  };
  response: {
    /** 0 when there was no response. */
    status: number;
    statusText: string;
    httpVersion: string;
    headers: HarPair[];
    cookies: HarPair[];
    content: { size: number; mimeType: string; text?: string; encoding?: string };
    redirectURL: string;
    headersSize: number;
    bodySize: number;
    /** The header block as the script printed it. */
    _head?: string;
    /** Why the output is no CGI response. The content is then all of the output. */
    _error?: string;
  };
  cache: object;
  timings: { send: number; wait: number; receive: number };
  _variables?: Record<string, string>;
  _omitted?: Omitted;
}

export interface Omitted {
  fields: string[];
  /** In lower case. */
  headers: string[];
}

/** Who is asking. */
export const CLIENT_VARIABLES = ['REMOTE_ADDR', 'REMOTE_USER', 'AUTH_TYPE'];

/** What a recording keeps of the variables that neither a header nor the URL gives. */
export const RECORDED_VARIABLES = ['SCRIPT_NAME', 'PATH_INFO', 'QUERY_STRING', ...CLIENT_VARIABLES];

/** What stands for the value of a field that was left out. It needs no escaping anywhere. */
export const placeholderFor = (field: string): string =>
  `OMITTED_${field.replace(/[^a-z\d]/gi, (mark) => `_${mark.charCodeAt(0).toString(16)}`)}_`;
