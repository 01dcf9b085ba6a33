// The library as users and plugins get it: the exports of index.ts, behind the checks of their arguments.

import { checkClasses, checkExports } from './checks/install.ts';
import { NODE_CLASSES, NODE_SIGNATURES } from './checks/node.ts';
import { PORTABLE_CLASSES, PORTABLE_SIGNATURES } from './checks/portable.ts';
import { running } from './checks/user-code.ts';
import * as unchecked from './index.ts';

export type Library = typeof unchecked;

let library: Library | undefined;

/** The first call changes the prototypes of the IR's classes, so a command makes it only for a plugin. */
export function checkedLibrary(): Library {
  if (library === undefined) checkClasses([...PORTABLE_CLASSES, ...NODE_CLASSES]);
  library ??= checkExports(unchecked, PORTABLE_SIGNATURES, NODE_SIGNATURES);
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
