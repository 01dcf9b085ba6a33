// A section's name here is "segment,section", as a specifier starts.

import { DiagnosticError } from '@tsllvm/ir-core';
import { SectionFlag, SectionType } from '../model.ts';
import { sectionSpec } from '../sections.ts';
import type { SectionSpec } from '../streamers/streamer.ts';
import { NAME_SIZE, SECTION_ATTRIBUTES, SECTION_TYPES } from './format.ts';

const { Allocate, Write, Execute, ThreadLocal, Merge, Strings } = SectionFlag;

export const FRAMES_SECTION = '__TEXT,__eh_frame';

/** The specifiers of the sections that ELF has by convention, and of a few that it lacks. */
const SPECIFIERS: Readonly<Record<string, string>> = {
  '.text': '__TEXT,__text,regular,pure_instructions',
  '.data': '__DATA,__data',
  '.bss': '__DATA,__bss,zerofill',
  '.rodata': '__TEXT,__const',
  '.data.rel.ro': '__DATA,__const',
  '.cstring': '__TEXT,__cstring,cstring_literals',
  '.literal4': '__TEXT,__literal4,4byte_literals',
  '.literal8': '__TEXT,__literal8,8byte_literals',
  '.literal16': '__TEXT,__literal16,16byte_literals',
  '.tdata': '__DATA,__thread_data,thread_local_regular',
  '.tbss': '__DATA,__thread_bss,thread_local_zerofill',
  '.tlv': '__DATA,__thread_vars,thread_local_variables',
  '.init_array': '__DATA,__mod_init_func,mod_init_funcs',
  '.fini_array': '__DATA,__mod_term_func,mod_term_funcs',
  '.gcc_except_table': '__TEXT,__gcc_except_tab',
  '.eh_frame': '__TEXT,__eh_frame,coalesced,no_toc+strip_static_syms+live_support',
  '.llvm_stackmaps': '__LLVM_STACKMAPS,__llvm_stackmaps',
  '.compact_unwind': '__LD,__compact_unwind,regular,debug',
};

/** What the model makes of each type of section that is not plain. */
const KINDS: Readonly<Record<string, readonly [SectionType, flags: number, entrySize?: number]>> = {
  zerofill: [SectionType.NoBits, 0],
  cstring_literals: [SectionType.ProgramBits, Merge | Strings, 1],
  '4byte_literals': [SectionType.ProgramBits, Merge, 4],
  '8byte_literals': [SectionType.ProgramBits, Merge, 8],
  '16byte_literals': [SectionType.ProgramBits, Merge, 16],
  mod_init_funcs: [SectionType.InitArray, 0],
  mod_term_funcs: [SectionType.FiniArray, 0],
  thread_local_regular: [SectionType.ProgramBits, ThreadLocal],
  thread_local_zerofill: [SectionType.NoBits, ThreadLocal],
};

/** The section with this name, as "segment,section", and with Mach-O's own flags. */
export function describeMachOSection(name: string, nativeFlags: number): SectionSpec {
  const [type, flags, entrySize] = KINDS[SECTION_TYPES[nativeFlags & 0xff]] ?? [SectionType.ProgramBits, 0];
  const isCode = (nativeFlags & SECTION_ATTRIBUTES.pure_instructions) !== 0;
  const access = Allocate | (isCode ? Execute : name.startsWith('__TEXT,') ? 0 : Write);
  const isLoaded = (nativeFlags & SECTION_ATTRIBUTES.debug) === 0;
  return { ...sectionSpec(name, type, flags | (isLoaded ? access : 0), entrySize), nativeFlags };
}

/** Reads "segment,section[,type[,attribute+attribute]]". */
export function parseSpecifier(specifier: string): SectionSpec {
  const [segment, section, type, attributes, ...rest] = specifier.split(',').map((part) => part.trim());
  const fail = (why: string): never => {
    throw new DiagnosticError(`'${specifier}' is not a Mach-O section: ${why}`);
  };
  if (!segment || !section || rest.length > 0) fail('expected "segment,section[,type[,attributes]]"');
  if (segment.length > NAME_SIZE || section.length > NAME_SIZE) fail('a name has at most 16 characters');
  const name = `${segment},${section}`;
  const usual = type === undefined && Object.values(SPECIFIERS).find((each) => each.startsWith(`${name},`));
  if (usual) return parseSpecifier(usual);
  let flags = SECTION_TYPES.indexOf(type || 'regular');
  if (flags < 0) fail(`there is no type '${type}'`);
  for (const attribute of new Set(attributes?.split('+').map((part) => part.trim()))) {
    if (Object.hasOwn(SECTION_ATTRIBUTES, attribute)) flags += SECTION_ATTRIBUTES[attribute];
    else if (attribute !== 'none') fail(`there is no attribute '${attribute}'`);
  }
  return describeMachOSection(name, flags);
}

export function machOSection(name: string): SectionSpec {
  return parseSpecifier(name.startsWith('.debug_') ? `__DWARF,__${name.slice(1)},regular,debug` : SPECIFIERS[name]);
}

export function sectionDirective({ name, nativeFlags = 0 }: SectionSpec): string {
  const attributes = Object.keys(SECTION_ATTRIBUTES).filter((each) => nativeFlags & SECTION_ATTRIBUTES[each]);
  const type = nativeFlags === 0 ? '' : `,${SECTION_TYPES[nativeFlags & 0xff]}`;
  return `.section\t${name}${type}${attributes.length === 0 ? '' : `,${attributes.join('+')}`}`;
}
