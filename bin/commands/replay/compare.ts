import { byteText, type CompareOptions } from '../../comparison/bytes';
import { diffLines } from '../../comparison/diff';
import type { Answer } from '../../traffic/request';

/** The lines of a diff of the bytes, or none when the responses are the same. */
export function differences(first: Answer, second: Answer, options: CompareOptions): string[] {
  return diffLines(byteText(first, options), byteText(second, options));
}
