// Loaded before each test file. tsx takes a third of a second to start, so only a test that imports source gets it.
import fs from 'node:fs';
import path from 'node:path';

const files = new Set(process.argv.slice(1, 2).filter((file) => file.endsWith('.test.mjs')));
for (const file of files) {
  if (file.endsWith('.ts')) {
    await import('tsx');
    break;
  }
  for (const [, name] of fs.readFileSync(file, 'utf8').matchAll(/^(?:import|\}) .*?'(\.[^']+)';$/gm)) {
    const imported = path.resolve(path.dirname(file), name);
    // The text of a script under test has import lines too.
    if (fs.existsSync(imported)) files.add(imported);
  }
}
