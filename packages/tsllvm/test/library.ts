// The built library, which has the checks of arguments. Those change prototypes, so putting them on the sources would
// affect the other tests of this process.

import { createRequire } from 'node:module';

export const library = createRequire(import.meta.url)('../../../dist/lib/index.cjs');
