import type { Command } from './support/command';

export const command: Command = {
  help: '',
  run() {
    throw new Error('this command is not built yet');
  },
};
