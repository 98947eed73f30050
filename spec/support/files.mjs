import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const cli = path.join(root, 'dist/cli.js');
export const fixture = (...parts) => path.join(root, 'fixtures', ...parts);

const made = [];
process.on('exit', () => made.forEach((folder) => fs.rmSync(folder, { recursive: true, force: true })));

/** A new folder that goes when the process ends. Web servers drop root, so anyone may read it. */
export function tempFolder() {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'cgi-spec-')));
  fs.chmodSync(folder, 0o755);
  made.push(folder);
  return folder;
}

/** Writes files, given by their paths inside the folder. One that starts with `#!` is made executable. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content, { mode: String(content).startsWith('#!') ? 0o755 : 0o644 });
  }
  return folder;
}

/** Only the command line loads these, so no web server's user needs a copy that it can read. */
const LINKED = ['diff', 'esbuild', 'parse5', 'postal-mime', 'smtp-server'];

/** A new folder with these files, a copy of the built package in node_modules, and a `data` folder for any user. */
export function project(files = {}) {
  const folder = tempFolder();
  const copied = new Set();
  const install = (from, name) => {
    const manifest = JSON.parse(fs.readFileSync(path.join(from, 'package.json'), 'utf8'));
    for (const part of from === root ? ['package.json', 'dist'] : ['.']) {
      fs.cpSync(path.join(from, part), path.join(folder, 'node_modules', name, part), { recursive: true });
    }
    copied.add(name);
    for (const dependency of Object.keys(manifest.dependencies ?? {})) {
      const installed = path.join(root, 'node_modules', dependency);
      if (LINKED.includes(dependency)) fs.symlinkSync(installed, path.join(folder, 'node_modules', dependency));
      else if (!copied.has(dependency)) install(installed, dependency);
    }
  };
  install(root, 'cgi-simple');
  fs.mkdirSync(path.join(folder, 'data'));
  fs.chmodSync(path.join(folder, 'data'), 0o1777);
  return writeFiles(folder, files);
}

/** Set by a test file that runs others again, on standalone builds and under servers whose PATH has no Node. */
export const mode = { standalone: false };

/** A project whose folder `www` holds the built examples. They keep their data in `data`. */
export function examplesProject() {
  const folder = project();
  const www = path.join(folder, 'www');
  fs.cpSync(path.join(root, 'build/examples'), www, { recursive: true });
  if (mode.standalone) {
    const built = fs.readdirSync(www).filter((name) => name.endsWith('.cgi'));
    const scripts = built.map((name) => `examples/${path.parse(name).name}.ts`);
    execFileSync(process.execPath, [cli, 'build', ...scripts, '--out-dir', www, '--standalone', '--home', '..'], {
      cwd: root,
    });
    fs.rmSync(path.join(folder, 'node_modules'), { recursive: true });
  }
  return folder;
}
