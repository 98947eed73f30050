import type { Command } from '../../terminal/command';

export const command: Command = {
  help: 'Usage: cgi-simple build\n',
  run() {
    throw new Error('build is not built yet');
  },
};
