import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { root } from './files.mjs';

/** The fenced blocks of a page: { language, code }. */
export function blocksOf(page) {
  const text = fs.readFileSync(path.join(root, page), 'utf8');
  return Array.from(text.matchAll(/^ *```(\w*).*\n([^]*?)^ *```$/gm), ([, language, code]) => ({ language, code }));
}

/** The one block of a page in this language that holds `marker`, with the docs' paths swapped for the test's. */
export function documented(page, language, marker, swaps = {}) {
  const found = blocksOf(page).filter((block) => block.language === language && block.code.includes(marker));
  assert.equal(found.length, 1, `${page} should have one ${language} block with ${marker}`);
  return Object.entries(swaps).reduce((code, [from, to]) => code.replaceAll(from, to), found[0].code);
}
