// Tells the launcher when V8's bytecode is worth saving, and for what kind of job. Jobs are of one kind if they have the
// same options, and inputs of the same form and of about the same size: then they run much the same code.

import type { Occurrence } from './command-line.ts';
import type { OptionTable } from './options.ts';

/** Supplied by the launcher. It does nothing if the cache has seen this kind of job, and never fails. */
declare const launcherSaveCache: ((jobKind: string) => void) | undefined;

/** Beside the options with a fixed choice of values, these choose what code runs. Other values are names and paths. */
const DECIDING_OPTIONS = ['passes', 'O', 'mtriple', 'march'];
/** The first bytes of bitcode, of wrapped bitcode, of an archive and of an ELF object. */
const BINARY_STARTS = [0x42, 0xde, 0x21, 0x7f];

const traits = new Set<string>();

export function noteOptions(sequence: readonly Occurrence[], table: OptionTable): void {
  for (const { name, value } of sequence)
    traits.add(table[name].choices || DECIDING_OPTIONS.includes(name) ? `${name}=${value}` : name);
}

export function noteInput(bytes: Uint8Array): void {
  traits.add(`${BINARY_STARTS.indexOf(bytes[0])}:${Math.floor(Math.log2(bytes.length))}`);
}

/** `runTool` calls this once a job is done. A command that ends the process by itself calls it before that. */
export function saveCodeCache(): void {
  if (typeof launcherSaveCache === 'function') launcherSaveCache([...traits].sort().join(' '));
}
