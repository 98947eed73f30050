import { describe, test } from 'node:test';
import { cookieStore, fileStore, memoryStore } from 'cgi-simple/session';
import { storeSuite } from 'cgi-simple/session/suite';
import { tempFolder } from '../support/files.mjs';
import { SECRET } from './support.mjs';

const localStores = {
  memory: memoryStore(),
  'a cookie': cookieStore({ secrets: [SECRET] }),
  'files, with fsync': fileStore({ directory: tempFolder(), fsync: true }),
};
for (const [name, store] of Object.entries(localStores)) {
  describe(name, () => storeSuite(store).forEach(({ title, run }) => test(title, run)));
}
