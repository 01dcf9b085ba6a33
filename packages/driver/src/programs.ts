// The two programs that the driver runs: clang, as a front end only, and the system's linker.

import { accessSync, constants, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { DiagnosticError } from '@tsllvm/ir-core';
import { LINKER_OPTION } from './graph.ts';
import { findLibrary } from './inputs.ts';
import { stemOf } from './plan.ts';
import { gnuTriple, isCrossBuild, requestedTriple } from './target.ts';
import type { DriverJob, DriverSettings } from './types.ts';

/** The versions whose bitcode is read: ours first, then whichever is the default, then the newest. */
const FRONT_ENDS = ['clang-22', 'clang', ...[21, 20, 19, 18, 17, 16, 15, 14, 13].map((version) => `clang-${version}`)];
/** A C compiler is how a system says where its start-up files and libraries are. It is given only objects. */
const LINKERS = ['gcc', 'cc', ...FRONT_ENDS];

const INSTALL_CLANG =
  "install it with 'apt install clang', 'dnf install clang' or from https://apt.llvm.org, or name one with --clang=PATH";

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The first of the programs that is installed. A dry run needs none. */
function findProgram(names: readonly string[], settings: DriverSettings, what: string, hint: string): string {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const found = names.find((name) =>
    name.includes('/') ? isExecutable(name) : folders.some((folder) => isExecutable(join(folder, name))),
  );
  if (found !== undefined || settings.has('dry-run')) return found ?? names[0];
  throw new DiagnosticError({
    severity: 'error',
    message: `cannot find ${what}`,
    notes: [{ kind: 'hint', message: hint }],
  });
}

/** clang would name the rule and its file after its own output, which is a temporary one. */
function dependencyOptions({ settings, inputs, product }: DriverJob): string[] {
  if (!settings.has('MD') && !settings.has('MMD')) return [];
  const isLinking = !['c', 'S', 'E'].some((name) => settings.has(name));
  const target = isLinking || product === '-' ? (settings.last('o') ?? `${stemOf(inputs[0].path)}.o`) : product;
  return [
    ...(settings.has('MF') ? [] : ['-MF', join(dirname(target), `${stemOf(target)}.d`)]),
    ...(settings.has('MT') || settings.has('MQ') ? [] : ['-MQ', target]),
  ];
}

function clangTarget(settings: DriverSettings): string[] {
  const triple = requestedTriple(settings);
  return triple === undefined ? [] : [`--target=${triple}`];
}

/** The program, and the words that choose its target. */
export function findFrontEnd(settings: DriverSettings, path?: string): string[] {
  const named = settings.last('clang') ?? (process.env.TSLLVMC_CLANG || undefined);
  const what = named ? `the front end '${named}'` : `clang, the front end${path ? ` for '${path}'` : ''}`;
  return [findProgram(named ? [named] : FRONT_ENDS, settings, what, INSTALL_CLANG), ...clangTarget(settings)];
}

/** Likewise. Only clang knows where its own OpenMP library is. */
export function findLinker(settings: DriverSettings): string[] {
  const openMp = settings.all('f').findLast((word) => /^(no-)?openmp(=|$)/.test(word));
  if (openMp?.startsWith('openmp')) return [...findFrontEnd(settings), `-f${openMp}`];
  const isCross = isCrossBuild(settings);
  const linker = findProgram(
    isCross ? [`${gnuTriple(settings)}-gcc`, ...FRONT_ENDS] : LINKERS,
    settings,
    'gcc or clang, through which to run the linker',
    `install one, as with 'apt install gcc${isCross ? `-${gnuTriple(settings)}` : ''}'`,
  );
  return [linker, ...(FRONT_ENDS.includes(linker) ? clangTarget(settings) : [])];
}

/** For both programs. CMake learns the system's folders from what they print under -v. */
export function systemOptions(settings: DriverSettings): string[] {
  const root = settings.last('sysroot');
  return [...(root === undefined ? [] : [`--sysroot=${root}`]), ...(settings.has('v') ? ['-v'] : [])];
}

export function frontEndCommand(job: DriverJob, action: readonly string[]): string[] {
  const { settings, inputs, output } = job;
  const [{ path, language }] = inputs;
  const parameters = settings.all('param').map((setting) => `--param=${setting}`);
  const options = ['-Qunused-arguments', ...settings.forwardedTo('clang'), ...parameters, ...dependencyOptions(job)];
  return [
    ...findFrontEnd(settings, path),
    ...systemOptions(settings),
    ...action,
    ...options,
    '-x',
    language,
    path,
    '-o',
    output,
  ];
}

/** Names that only code which needs the C++ library has. They stand in the clear in objects, bitcode and text. */
const CXX_SYMBOLS =
  /_Z(St|NK?S[tsaiod]|n[wa][mj]|d[la]Pv|TVN10__cxxabiv1)|__cxa_(throw|begin_catch|guard|pure)|__gxx_personality/;

function needsCxxLibrary({ inputs, settings }: DriverJob): boolean {
  return inputs
    .flatMap(({ sources }) => sources)
    .some(({ path, language }) => {
      if (language.startsWith('c++')) return true;
      const isLibrary = language === LINKER_OPTION && path.startsWith('-l');
      if (!isLibrary && !['object', 'bitcode-object', 'ir', 'assembler'].includes(language)) return false;
      const file = isLibrary ? findLibrary(path.slice(2), settings) : path;
      // A shared library brings its own.
      return file !== undefined && !/\.so(\.|$)|^-$/.test(file) && CXX_SYMBOLS.test(readFileSync(file, 'latin1'));
    });
}

/** An object for Microsoft's library names what it needs itself. */
function cxxLibraries(settings: DriverSettings): string[] {
  const triple = gnuTriple(settings);
  if (triple.startsWith('wasm')) return ['-lc++', '-lc++abi'];
  if (settings.last('stdlib') === 'libc++') return ['-lc++', '-lm'];
  return /-(darwin|macos)/.test(triple) ? ['-lc++'] : /-windows(-msvc|$)/.test(triple) ? [] : ['-lstdc++', '-lm'];
}

export function linkCommand(job: DriverJob): string[] {
  const { settings, inputs, output } = job;
  const addsLibraries =
    !['nostdlib', 'nodefaultlibs', 'nostdlib++', 'r'].some((name) => settings.has(name)) && needsCxxLibrary(job);
  // gcc would compile a file with the suffix of a source.
  const words = inputs.flatMap(({ path, language }) =>
    language === LINKER_OPTION || /\.(o|a|so|obj|lib|dylib)$/.test(path) ? path : ['-Xlinker', path],
  );
  return [
    ...findLinker(settings),
    // The front end has warned of that name already.
    ...(/^wasm32.*-wasi$/.test(gnuTriple(settings)) ? ['-Wno-deprecated'] : []),
    ...systemOptions(settings),
    ...settings.forwardedTo('linker'),
    ...words,
    ...(addsLibraries ? cxxLibraries(settings) : []),
    '-o',
    output,
  ];
}
