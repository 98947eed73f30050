import type { Fields } from '../../../lib/codec/urlencoded';
import { patternOf, UsageError } from '../../terminal/command';
import { DECIMAL } from './decimal';

interface Condition {
  field: string;
  test: (fields: Fields) => boolean;
}

type ValueTest = (value: string) => boolean;

/** Against a number, values compare as numbers. Otherwise they compare as text, which suits ISO dates. */
function ordering(operator: string, operand: string): ValueTest {
  if (operand === '') throw new UsageError(`--where needs a number or text after ${operator}`);
  const holds = <T>(value: T, bound: T): boolean =>
    (operator.endsWith('=') && value === bound) || (operator.startsWith('<') ? value < bound : value > bound);
  if (!DECIMAL.test(operand)) return (value) => value !== '' && holds(value, operand);
  return (value) => DECIMAL.test(value.trim()) && holds(Number(value), Number(operand));
}

function valueTest(operator: string, operand: string): ValueTest {
  if (operator.endsWith('~')) {
    const pattern = patternOf('--where', operand, '');
    return (value) => pattern.test(value);
  }
  return /^[<>]/.test(operator) ? ordering(operator, operand.trim()) : (value) => value === operand;
}

/** Reads a `--where`. It holds if any of the field's values passes; with `!`, if none does. */
export function parseCondition(text: string): Condition {
  const match = /!?[=~]|[<>]=?/.exec(text);
  const negated = (match?.[0] ?? text).startsWith('!');
  const field = match ? text.slice(0, match.index) : text.slice(negated ? 1 : 0);
  if (field === '') throw new UsageError(`--where takes a condition such as name=Kim, not "${text}"`);
  const passes: ValueTest = match
    ? valueTest(match[0], text.slice(match.index + match[0].length))
    : (value) => value !== '';
  return { field, test: (fields) => (fields.get(field)?.some(passes) ?? false) !== negated };
}
