// What the writer and the reader of a recording agree on. recorder/entry.ts shows the whole of an entry.

export const RECORDING_VERSION = 1;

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
