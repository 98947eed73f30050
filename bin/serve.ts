import type { Command } from './support/command';
export const command: Command = { help: '', run: () => 1 };
