/** The messages that forms give before the validator has its say. */
export interface FormMessages {
  number: string;
  /** For a field that takes only whole numbers. */
  integer: string;
  /** For a number that JavaScript can't hold. */
  tooManyDigits: string;
  boolean: string;
  date: string;
  /** For text where a file belongs, as a form sends it that lacks `enctype="multipart/form-data"`. */
  file: string;
  /** For several values in a field that is no list. */
  repeated: string;
  /** The label of a kept file's checkbox. `{name}` stands for the file's name. */
  keepFile?: string;
  /** For a file that was chosen and is not kept. `{name}` stands for the file's name. */
  fileAgain?: string;
}

export const MESSAGES: Required<FormMessages> = {
  number: 'Enter a number, such as 1500 or 2.5.',
  integer: 'Enter a whole number, such as 1500.',
  tooManyDigits: 'This number has too many digits.',
  boolean: 'Answer yes or no.',
  date: 'Enter a date as year-month-day, such as 2001-12-31.',
  file: 'No file arrived. The form must be sent as multipart/form-data.',
  repeated: 'Give only one value.',
  keepFile: 'Keep {name}',
  fileAgain: 'Choose the file {name} again.',
};

export function wording(given: Partial<FormMessages>, key: keyof FormMessages, fileName = ''): string {
  return (given[key] ?? MESSAGES[key]).replaceAll('{name}', () => fileName);
}
