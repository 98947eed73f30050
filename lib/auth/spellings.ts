/** A text as it was typed, then with its accents composed and decomposed. Keyboards differ (RFC 8265 4.2). */
export const spellingsOf = (text: string): string[] => [
  ...new Set([text, text.normalize('NFC'), text.normalize('NFD')]),
];
