// npm run fuzz -- [--seconds N] [--seed N] [TARGET...]    The targets share the time. One seed gives the same inputs.
import { parseArgs } from 'node:util';
import { mutate, seeded, shrink } from './mutate.mjs';
import { loadTarget, targetNames } from './targets.mjs';
import { startWatchdog } from './watchdog.mjs';

const options = { seconds: { type: 'string', default: '1200' }, seed: { type: 'string' } };
const { values, positionals } = parseArgs({ allowPositionals: true, options });
const names = positionals.length > 0 ? positionals : targetNames;
const [seconds, seed] = [Number(values.seconds), Number(values.seed ?? Date.now() % 1e9)];
if (!(seconds > 0 && Number.isInteger(seed))) throw new Error('--seconds and --seed take numbers');
const announce = startWatchdog();
const MAX_CORPUS = 2000;

async function attempt(target, bytes, choices) {
  announce(bytes);
  try {
    return { outcome: await target.check(bytes, seeded(choices)) };
  } catch (error) {
    return { error };
  }
}

async function fuzz(name, deadline) {
  const target = await loadTarget(name);
  const [corpus, words] = [target.seeds, target.words].map((list) => list.map((item) => Buffer.from(item)));
  const random = seeded(seed);
  const outcomes = new Set([undefined]);
  for (let count = 0; ; count++) {
    if (count >= target.seeds.length && Date.now() > deadline) return { count };
    const bytes = count < target.seeds.length ? corpus[count] : mutate(corpus, words, random);
    const choices = random() * 2 ** 32;
    const { outcome, error } = await attempt(target, bytes, choices);
    if (error) {
      const smallest = await shrink(bytes, async (less) => (await attempt(target, less, choices)).error);
      console.log(`FAULT in ${name} on this input, as Latin-1: ${JSON.stringify(smallest.toString('latin1'))}`);
      console.log((await attempt(target, smallest, choices)).error ?? error);
      return { count, failed: true };
    }
    if (typeof outcome === 'string' && !outcomes.has(outcome) && corpus.length < MAX_CORPUS) {
      outcomes.add(outcome);
      corpus.push(bytes);
    }
  }
}

console.log(`Fuzzing for ${seconds} s with --seed ${seed}`);
let total = 0;
for (const name of names) {
  const { count, failed } = await fuzz(name, Date.now() + (seconds * 1000) / names.length);
  console.log(`${name}: ${count.toLocaleString('en')} inputs, ${failed ? 'a fault' : 'no fault'}`);
  total += count;
  if (failed) process.exitCode = 1;
}
console.log(`${total.toLocaleString('en')} inputs in all`);
