import { describe } from 'node:test';
import { cookieStore, fileStore, memoryStore } from 'cgi-simple/session';
import { SECRET } from '../session/support.mjs';
import { tempFolder } from '../support/files.mjs';
import { serverCases, sessionCases } from './store-cases.mjs';

for (const [name, store] of Object.entries({ memory: memoryStore(), files: fileStore({ directory: tempFolder() }) })) {
  describe(`in ${name}`, () => {
    sessionCases(() => store);
    serverCases(() => store);
  });
}

describe('in a cookie', () => sessionCases(() => cookieStore({ secrets: [SECRET] })));
