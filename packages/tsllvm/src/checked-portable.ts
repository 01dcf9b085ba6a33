// As checked.ts, for browsers.

import { checkClasses, checkExports } from './checks/install.ts';
import { PORTABLE_CLASSES, PORTABLE_SIGNATURES } from './checks/portable.ts';
import * as unchecked from './portable.ts';

checkClasses(PORTABLE_CLASSES);
export const library: typeof unchecked = checkExports(unchecked, PORTABLE_SIGNATURES);
