import { SectionFlag, SectionType } from './model.ts';
import type { SectionSpec } from './streamers/streamer.ts';

const { Allocate, Write, Execute, ThreadLocal, Large } = SectionFlag;

export function sectionSpec(name: string, type: SectionType, flags: number, entrySize = 0): SectionSpec {
  return { name, type, flags, entrySize, group: '', isComdat: false, unique: 0 };
}

/** Equal for specs of the same section. */
export function sectionKey({ name, group, unique }: SectionSpec): string {
  return group === '' && unique === 0 ? name : `${name}\0${group}\0${unique}`;
}

/** The type and flags that a name implies, with or without a dotted suffix. */
const CONVENTIONS: readonly (readonly [string, SectionType, number])[] = [
  ['.text', SectionType.ProgramBits, Allocate | Execute],
  ['.init', SectionType.ProgramBits, Allocate | Execute],
  ['.fini', SectionType.ProgramBits, Allocate | Execute],
  ['.data', SectionType.ProgramBits, Allocate | Write],
  ['.rodata', SectionType.ProgramBits, Allocate],
  ['.bss', SectionType.NoBits, Allocate | Write],
  ['.tdata', SectionType.ProgramBits, Allocate | Write | ThreadLocal],
  ['.tbss', SectionType.NoBits, Allocate | Write | ThreadLocal],
  ['.ldata', SectionType.ProgramBits, Allocate | Write | Large],
  ['.lrodata', SectionType.ProgramBits, Allocate | Large],
  ['.lbss', SectionType.NoBits, Allocate | Write | Large],
  ['.init_array', SectionType.InitArray, Allocate | Write],
  ['.fini_array', SectionType.FiniArray, Allocate | Write],
  ['.preinit_array', SectionType.PreinitArray, Allocate | Write],
  ['.eh_frame', SectionType.ProgramBits, Allocate],
  ['.gcc_except_table', SectionType.ProgramBits, Allocate],
  // It holds addresses, which a position-independent program must relocate.
  ['.llvm_stackmaps', SectionType.ProgramBits, Allocate | Write],
  ['.note.GNU-stack', SectionType.ProgramBits, SectionFlag.None],
  ['.note', SectionType.Note, SectionFlag.None],
];

/** The section as ELF conventions have it; an unknown name gets no flags. */
export function conventionalSection(name: string): SectionSpec {
  for (const [prefix, type, flags] of CONVENTIONS) {
    const matches = name.startsWith(prefix) && (name.length === prefix.length || name[prefix.length] === '.');
    if (matches) return sectionSpec(name, type, flags);
  }
  return sectionSpec(name, SectionType.ProgramBits, SectionFlag.None);
}

/** As `.section` spells them. */
export const SECTION_FLAG_LETTERS: readonly (readonly [string, SectionFlag])[] = [
  ['a', Allocate],
  ['e', SectionFlag.Exclude],
  ['w', Write],
  ['x', Execute],
  ['M', SectionFlag.Merge],
  ['S', SectionFlag.Strings],
  ['T', ThreadLocal],
  ['R', SectionFlag.Retain],
  ['l', Large],
];

export const SECTION_TYPE_NAMES: Readonly<Record<SectionType, string>> = {
  [SectionType.ProgramBits]: 'progbits',
  [SectionType.Note]: 'note',
  [SectionType.NoBits]: 'nobits',
  [SectionType.InitArray]: 'init_array',
  [SectionType.FiniArray]: 'fini_array',
  [SectionType.PreinitArray]: 'preinit_array',
};
