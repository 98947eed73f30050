import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';

/** Asks each question on the terminal without showing the answer. Ctrl-D gives fewer answers than questions. */
export async function askSecrets(questions: readonly string[]): Promise<string[]> {
  // readline keeps the usual editing keys and restores the terminal. What it would echo goes nowhere.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  reader.on('SIGINT', () => {
    reader.close();
    process.stderr.write('\n');
    process.kill(process.pid, 'SIGINT');
  });
  // After Ctrl-Z and fg, readline leaves its input paused.
  reader.on('SIGCONT', () => reader.resume());

  const lines = reader[Symbol.asyncIterator]();
  const answers: string[] = [];
  for (const question of questions) {
    process.stderr.write(question);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) break;
    answers.push(line.value);
  }
  reader.close();
  return answers;
}
