// The first lines of a file that `build` writes for Node. They are a shell script and JavaScript at once.

/**
 * Under a package.json with "type": "module", Node refuses to start a .cgi file, but it will require one. What follows
 * the file's name is then the script's, so arguments that a server makes of a query never reach Node.
 */
export const LOAD_FLAGS = ['-e', 'require(process.argv[1] = require("path").resolve(process.argv[1]))'];

/** To the shell the second line starts with a command that does nothing. To Node the rest of it is a comment. */
const START = "#!/bin/sh\n':' // Built by cgi-simple, format";

export const quoteForShell = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** `node` is the program as the server will find it. */
export function builtFileHead(node: string): string {
  return `${START} 1; exec ${[node, ...LOAD_FLAGS].map(quoteForShell).join(' ')} -- "$0" "$@"\n`;
}

/** Whether a file that starts with this text was built for Node. */
export const isBuiltForNode = (start: string): boolean => start.startsWith(START);
