// Runs the validator, and sorts its issues by field.
import { childOf, type SentEntry } from './entries';
import type { Group } from './fields';
import { type FormMessages, wording } from './messages';
import { locateField, MAX_DEPTH, nameBelow, type Step } from './paths';
import { type Input, readInput } from './read';
import { withoutSecrets } from './secrets';
import type { Issue, StandardSchema } from './standard-schema';
import { isFile } from './submission';

/** A message, and the name of its field or `''` for the whole form. */
export type FormError = [name: string, message: string];

interface PlacedIssue {
  issue: Issue;
  name: string;
  steps: Step[];
  /** For an issue with one item of a plain list, its place. */
  item: number | undefined;
}

interface Attempt extends Omit<Input, 'value'> {
  issues: PlacedIssue[];
  /** Undefined if the validator refused its input. */
  output: { value: unknown } | undefined;
}

/** A message may list every choice, and there may be one for each item. More would only fill the page. */
const MESSAGES_PER_LIST = 20;

/** An issue belongs to the deepest field on its path. */
function place(issue: Issue, shape: Group): PlacedIssue {
  const keys = Array.from(issue.path ?? [], (step) => (typeof step === 'object' ? step.key : step));
  let placed: PlacedIssue = { issue, name: '', steps: [], item: undefined };
  for (const key of keys.slice(0, MAX_DEPTH)) {
    const name = nameBelow(placed.name, String(key), typeof key === 'number');
    const steps = locateField(shape, name);
    // An open schema would take `tags[0]` for one more flat name.
    if (!steps || steps.length <= placed.steps.length || (placed.name === '' && typeof key !== 'string')) {
      return { ...placed, item: typeof key === 'number' ? key : undefined };
    }
    placed = { issue, name, steps, item: undefined };
  }
  return placed;
}

async function attempt(schema: StandardSchema, shape: Group, sent: SentEntry, convert?: Set<string>): Promise<Attempt> {
  const { value, unread, asText } = readInput(shape, sent, convert);
  const result = await schema['~standard'].validate(value);
  if (result.issues) {
    return { unread, asText, output: undefined, issues: Array.from(result.issues, (issue) => place(issue, shape)) };
  }
  // ArkType gives the input back.
  const isBare = result.value != null && Object.getPrototypeOf(result.value) === null;
  return { unread, asText, issues: [], output: { value: isBare ? { ...result.value } : result.value } };
}

/** Zod adds `received` for NaN and an invalid date, where the function did convert. */
const isWrongType = (issue: Issue): boolean =>
  'code' in issue && /^invalid_(type|value|union)$/.test(String(issue.code)) && !('received' in issue);

/** A union shows the issues of a member's fields only once the member is known. */
const MAX_ATTEMPTS = 3;

/**
 * A function in `z.preprocess()` gets the text. But some only pass on what they don't know, and count on the form to
 * make a number or drop a blank. Where the schema then refuses the type or the blank, the field is read as any other.
 */
async function attemptUntilConverted(schema: StandardSchema, shape: Group, sent: SentEntry): Promise<Attempt> {
  const convert = new Set<string>();
  let latest = await attempt(schema, shape, sent);
  for (let count = 1; count < MAX_ATTEMPTS; count++) {
    const { issues, asText } = latest;
    const unconverted = issues.filter(
      ({ issue, name }) => asText.has(name) && (asText.get(name) || isWrongType(issue)),
    );
    if (unconverted.length === 0) break;
    for (const { name } of unconverted) convert.add(name);
    try {
      latest = await attempt(schema, shape, sent, convert);
    } catch {
      // A function that throws for anything but text wanted the text after all.
      break;
    }
  }
  return latest;
}

export async function validate(
  schema: StandardSchema,
  shape: Group,
  sent: SentEntry,
  messages: Partial<FormMessages>,
): Promise<{ errors: FormError[]; value?: unknown }> {
  const { unread, issues, output } = await attemptUntilConverted(schema, shape, sent);
  if (output && unread.size === 0) return { errors: [], ...output };

  const errors: FormError[] = [];
  const itemIssues = new Map<string, number>();
  for (const { issue, name, steps, item } of issues) {
    // The validator takes a field that could not be read for a missing one.
    if (unread.has(name)) continue;
    if (item !== undefined) {
      const value = steps.reduce<SentEntry | undefined>(childOf, sent)?.values[item];
      if (isFile(value)) value.isRefused = true;
      itemIssues.set(name, (itemIssues.get(name) ?? 0) + 1);
      if (itemIssues.get(name)! > MESSAGES_PER_LIST) continue;
      if (isFile(value)) {
        errors.push([name, `${value.name}: ${issue.message}`]);
        continue;
      }
    }
    errors.push([name, issue.message]);
  }
  const problems = Array.from(unread, ([name, { problem, fileName }]): FormError => {
    // What a strict schema refuses is no field of the page.
    return [locateField(shape, name) ? name : '', wording(messages, problem, fileName)];
  });
  return { errors: [...problems, ...withoutSecrets(errors, shape, sent)] };
}
