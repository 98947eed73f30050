/** A form of twenty fields, of which seven are escaped UTF-8. */
export const FIELDS = Array.from({ length: 20 }, (_, i) => [
  `field${i}`,
  i % 3 === 0 ? `Zoë Müller ${i} €` : `value${i * 7919}`,
]);

export const BODY = String(new URLSearchParams(FIELDS));

/** What each contender must find by reading every field. */
export const CHARACTERS = FIELDS.reduce((sum, [, value]) => sum + value.length, 0);
