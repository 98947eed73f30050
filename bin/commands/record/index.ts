import type { Command } from '../../terminal/command';

export const command: Command = {
  help: 'Usage: cgi-simple record\n',
  run() {
    throw new Error('record is not built yet');
  },
};
