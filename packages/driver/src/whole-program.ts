// Link-time optimisation's first half: one module from many, in which only what others need is still visible.

import { isBitcode } from '@tsllvm/bitcode';
import { readInput, readModule } from '@tsllvm/cli';
import { Module } from '@tsllvm/ir-core';
import { Linker } from '@tsllvm/ir-tools';
import { isArchive, moduleSymbols, readArchive, readSymbols } from '@tsllvm/object';
import { internalizeModule } from '@tsllvm/transforms';
import { LINKER_OPTION } from './graph.ts';
import { findLibrary } from './inputs.ts';
import { gnuTriple, isCrossBuild } from './target.ts';
import type { DriverFile, DriverJob, DriverSettings } from './types.ts';

/** What the start-up files and the standard libraries call, or let a program replace. */
const STANDARD_NAMES =
  /^(main|__main_(void|argc_argv)|_start|_initialize|_init|_fini|__(wrap|real)_.*|(m|c|re|v|pv)alloc|free|(posix_)?memalign|aligned_alloc|malloc_usable_size|_Z(nw|na|dl|da).*|argp_.*|error_print_progname)$/;
const EXPORTS_ALL = /(^|,)(-E|--?export-dynamic|--?dynamic-list|--?export-dynamic-symbol|-r$|-T|--script)/;

interface Member {
  readonly name: string;
  readonly bytes: Uint8Array;
}

function systemFolders(settings: DriverSettings): string[] {
  const triple = gnuTriple(settings);
  return isCrossBuild(settings)
    ? [`/usr/${triple}/lib`, `/usr/lib/${triple}`]
    : ['/usr/local/lib', `/usr/lib/${triple}`, '/usr/lib64', '/usr/lib'];
}

function membersOf({ name, bytes }: Member): Member[] {
  if (!isArchive(bytes)) return [{ name, bytes }];
  return readArchive(bytes, name).map((member) => ({ name: `${name}(${member.name})`, bytes: member.data }));
}

/** Every symbol that the other inputs and the linker's options name; `needed` has the undefined ones of objects. */
function outsideNames({ others, settings }: DriverJob): { named: Set<string>; needed: Set<string> } {
  const needed = new Set(['main', ...settings.all('u')]);
  const named = new Set(needed);
  for (const file of others) {
    const isOption = file.language === LINKER_OPTION;
    if (isOption) for (const word of file.path.split(/[,=]/)) named.add(word);
    const library =
      isOption && file.path.startsWith('-l')
        ? findLibrary(file.path.slice(2), settings, systemFolders(settings))
        : undefined;
    if (isOption && library === undefined) continue;
    const contents = library === undefined ? { name: file.path, bytes: file.bytes() } : readInput(library);
    for (const { name, bytes } of membersOf(contents)) {
      for (const symbol of readSymbols(bytes, name, 'dynamic') ?? []) {
        if (symbol.isExternal) named.add(symbol.name);
        if (!symbol.isDefined) needed.add(symbol.name);
      }
    }
  }
  return { named, needed };
}

export function linkWholeProgram(job: DriverJob): Module {
  const { inputs, others, settings, warn } = job;
  const linker = new Linker(new Module('the whole program'), { onWarning: warn });
  const { named, needed } = outsideNames(job);
  const defined = new Set<string>();
  const link = (module: Module): void => {
    for (const { name, isDefined, isExternal, type } of moduleSymbols(module)) {
      if (isDefined && isExternal) defined.add(name);
      else if (type === 'U') needed.add(name);
    }
    linker.link(module);
  };
  const isLibrary = (file: DriverFile): boolean => file.language === 'bitcode-object' && !isBitcode(file.bytes());
  for (const file of inputs) if (!isLibrary(file)) link(file.module());

  // As from any archive, a member is linked only for a symbol that is still missing.
  const takesAll = others.some(({ path }) => /--whole-archive/.test(path));
  const members = new Map(
    inputs
      .filter(isLibrary)
      .flatMap((file) => membersOf({ name: file.path, bytes: file.bytes() }))
      .map((member) => [
        member,
        readSymbols(member.bytes, member.name)!.filter((symbol) => symbol.isDefined && symbol.isExternal),
      ]),
  );
  for (let count = -1; count !== members.size; ) {
    count = members.size;
    for (const [member, symbols] of members) {
      if (!takesAll && !symbols.some(({ name }) => needed.has(name) && !defined.has(name))) continue;
      members.delete(member);
      link(readModule(member, { report: warn }));
    }
  }

  const exportsAll =
    ['shared', 'rdynamic', 'r', 'T'].some((name) => settings.has(name)) ||
    others.some(({ path }) => EXPORTS_ALL.test(path));
  const { destination } = linker;
  const inAssembly = new Set(destination.inlineAssembly.split(/[^\w.$]+/));
  if (!exportsAll)
    internalizeModule(
      destination,
      ({ name, section }) => named.has(name) || inAssembly.has(name) || STANDARD_NAMES.test(name) || section !== '',
    );
  return destination;
}
