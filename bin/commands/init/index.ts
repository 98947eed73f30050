import type { Command } from '../../terminal/command';

export const command: Command = {
  help: 'Usage: cgi-simple init\n',
  run() {
    throw new Error('init is not built yet');
  },
};
