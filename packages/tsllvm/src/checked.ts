// The library as users and plugins get it: the exports of index.ts, behind the checks of their arguments.

import { checkClasses, checkExports } from './checks/install.ts';
import { CLASSES, SIGNATURES } from './checks/node.ts';
import { running } from './checks/user-code.ts';
import * as unchecked from './index.ts';

export type Library = typeof unchecked;

let library: Library | undefined;

/** The first call changes the prototypes of the IR's classes, so a command makes it only for a plugin. */
export function checkedLibrary(): Library {
  if (library === undefined) checkClasses(CLASSES);
  library ??= checkExports(unchecked, SIGNATURES);
  return library;
}

/** For a command that loads passes. Once they are loaded, only their own calls are checked, and not the command's. */
export async function loadingPasses<Result>(load: (library: object) => Promise<Result>): Promise<Result> {
  try {
    return await load(checkedLibrary());
  } finally {
    running.isUserCode = false;
  }
}
