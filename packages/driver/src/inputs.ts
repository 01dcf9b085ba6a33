// The command line's files, each with its language, in order with the options whose place among them matters.

import { existsSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { isBitcode } from '@tsllvm/bitcode';
import { fileError, readInput } from '@tsllvm/cli';
import { closestMatch, type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import { isArchive, readArchive } from '@tsllvm/object';
import { Artifact } from './artifact.ts';
import { type Graph, LINKER_OPTION } from './graph.ts';
import type { Settings } from './settings.ts';
import type { DriverSettings } from './types.ts';

const THIN_ARCHIVE = '!<thin>';

/** The library that `-lNAME` stands for, if it is in one of the `-L` folders or of `more`. */
export function findLibrary(name: string, settings: DriverSettings, more: readonly string[] = []): string | undefined {
  const suffixes = settings.has('static') || settings.has('static-pie') ? ['.a'] : ['.so', '.a'];
  const files = name.startsWith(':') ? [name.slice(1)] : suffixes.map((suffix) => `lib${name}${suffix}`);
  return [...settings.all('L'), ...more].flatMap((folder) => files.map((file) => join(folder, file))).find(existsSync);
}

/** What -flto calls an object holds bitcode, and so may an archive of them. */
function linkableLanguage(path: string): string {
  const { bytes } = readInput(path);
  if (isBitcode(bytes)) return 'bitcode-object';
  if (!isArchive(bytes) || String.fromCharCode(...bytes.subarray(0, THIN_ARCHIVE.length)) === THIN_ARCHIVE)
    return 'object';
  const members = readArchive(bytes, path);
  const native = members.find(({ data }) => !isBitcode(data));
  if (!members.some(({ data }) => isBitcode(data))) return 'object';
  if (native === undefined) return 'bitcode-object';
  const message = `an archive of bitcode cannot also have other members, as '${native.name}' is`;
  throw new DiagnosticError({ severity: 'error', file: path, message });
}

function languageOf(graph: Graph, path: string, chosen: string): string {
  const names = graph.languages.map(({ name }) => name);
  if (chosen !== 'none' && !names.includes(chosen)) {
    const match = closestMatch(chosen, names);
    const hint = match === undefined ? `the languages are: ${names.join(', ')}` : `did you mean '${match}'?`;
    throw new DiagnosticError({
      severity: 'error',
      message: `unknown language '${chosen}'`,
      notes: [{ kind: 'hint', message: hint }],
    });
  }
  if (path === '-' && chosen === 'none') throw new DiagnosticError('standard input needs -x to name its language');
  try {
    if (path !== '-') statSync(path);
  } catch (error) {
    throw fileError(path, 'cannot read input', error);
  }
  if (chosen !== 'none') return chosen;
  // As in gcc, a file of no known kind is for the linker.
  const name = graph.languages.find(({ suffixes }) => suffixes.includes(extname(path)))?.name ?? 'object';
  return name === 'object' ? linkableLanguage(path) : name;
}

export function collectInputs(
  graph: Graph,
  settings: Settings,
  paths: readonly string[],
  warn: (diagnostic: Diagnostic) => void,
): Artifact[] {
  const inputs: Artifact[] = [];
  let chosen = 'none';
  const languageFor = (path: string): string => (path === '-' && chosen === 'none' && settings.has('E') ? 'c' : chosen);
  let next = 0;
  const addFilesBefore = (position: number): void => {
    for (; next < Math.min(position, paths.length); next++) {
      // No program may take a file for an option, or for a list of them.
      const path = /^[-@]./.test(paths[next]) ? `./${paths[next]}` : paths[next];
      inputs.push(new Artifact(path, languageOf(graph, path, languageFor(path)), warn));
    }
  };
  for (const use of settings.uses) {
    addFilesBefore(use.position);
    if (use.name === 'x') chosen = use.value;
    if (!graph.options[use.name].isInput) continue;
    const library = use.name === 'l' ? findLibrary(use.value, settings) : undefined;
    if (library?.endsWith('.a') && linkableLanguage(library) !== 'object')
      inputs.push(new Artifact(library, 'bitcode-object', warn));
    else for (const word of settings.spell(use)) inputs.push(new Artifact(word, LINKER_OPTION, warn));
  }
  addFilesBefore(paths.length);
  return inputs;
}
