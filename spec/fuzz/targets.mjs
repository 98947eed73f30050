// A file in targets/ exports:
//   seeds, words          inputs to start from, and pieces to insert
//   check(bytes, random)  throws on a fault. It may give a label of the outcome: an input with a new one becomes a seed
//   parse(bytes), shapes  the parser alone, and makers of awkward input of a given size, for bench/suites/growth.mjs
//   largest               optional: the size past which the parser refuses them
import fs from 'node:fs';

export const targetNames = fs
  .readdirSync(new URL('targets', import.meta.url))
  .map((file) => file.replace(/\.mjs$/, ''));

export function loadTarget(name) {
  if (!targetNames.includes(name)) throw new Error(`There is no target ${name}. Choose from ${targetNames.join(', ')}`);
  return import(`./targets/${name}.mjs`);
}
