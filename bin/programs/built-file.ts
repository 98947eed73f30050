// How the other commands know a file that `build` wrote.

/**
 * Under a package.json with "type": "module", Node refuses to start a .cgi file, but it will require one. What follows
 * the file's name is then the script's, so arguments that a server makes of a query never reach Node.
 */
export const LOAD_FLAGS = ['-e', 'require(process.argv[1] = require("path").resolve(process.argv[1]))'];

/**
 * A file for Node is a shell script and JavaScript at once. To the shell its second line starts with a command that
 * does nothing. To Node the rest of that line is a comment.
 */
export const NODE_FILE_START = "#!/bin/sh\n':' // Built by cgi-simple, format";

/** A launcher is a shell script that starts one script of a standalone program. The program's name follows this. */
export const LAUNCHER_START = '#!/bin/sh\n# Built by cgi-simple --standalone, format 1\nprogram=';

/** Ends the code of a file for Node that holds its own copy of resident-start.js. */
export const RESIDENT_START = 'if (process.env.CGI_SIMPLE_RESIDENT) __shared.resident();';

export const quoteForShell = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/** Whether a file that starts with this text was built for Node. */
export const isBuiltForNode = (start: string): boolean => start.startsWith(NODE_FILE_START);

/** The name of the program beside it, if a file that starts with this text is a launcher. */
export const programOfLauncher = (start: string): string | undefined =>
  start.startsWith(LAUNCHER_START) ? /^[\w.-]+$/m.exec(start.slice(LAUNCHER_START.length))?.[0] : undefined;

export const holdsResidentStart = (text: string): boolean => isBuiltForNode(text) && text.includes(RESIDENT_START);
