// The questions that build systems ask of a compiler. Most are passed on to the program that knows the answer.

import { findFrontEnd, findLinker, systemOptions } from './programs.ts';
import type { DriverSettings } from './types.ts';

/** The rest of the -print- options are about libraries and programs, which the linker's driver finds. */
const ABOUT_FRONT_END = /^(resource-dir|runtime-dir|(target|effective)-triple|file-name=include)$/;

/** The command that answers the question among the options, if there is one. */
export function probeCommand(settings: DriverSettings): string[] | undefined {
  const subject = settings.last('print-');
  const asksVersion = settings.has('dumpversion') || settings.has('dumpfullversion');
  if (subject === undefined && !asksVersion) return undefined;
  const program = asksVersion || ABOUT_FRONT_END.test(subject!) ? findFrontEnd(settings) : findLinker(settings);
  return [...program, ...systemOptions(settings), asksVersion ? '-dumpversion' : `-print-${subject}`];
}
