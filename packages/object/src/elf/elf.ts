import type { Dialect, ObjectFormat } from '../format.ts';
import { SectionFlag, SymbolBinding, SymbolType, SymbolVisibility } from '../model.ts';
import { conventionalSection, SECTION_FLAG_LETTERS, SECTION_TYPE_NAMES } from '../sections.ts';
import { quoteIfNeeded } from '../streamers/quoting.ts';
import { PRIVATE_PREFIX, type SectionSpec } from '../streamers/streamer.ts';
import { writeElf } from './writer.ts';

export const SYMBOL_TYPE_NAMES: Readonly<Partial<Record<SymbolType, string>>> = {
  [SymbolType.None]: 'notype',
  [SymbolType.Object]: 'object',
  [SymbolType.Function]: 'function',
  [SymbolType.ThreadLocal]: 'tls_object',
  [SymbolType.IndirectFunction]: 'gnu_indirect_function',
};

export const VISIBILITY_DIRECTIVES: Readonly<Partial<Record<SymbolVisibility, string>>> = {
  [SymbolVisibility.Internal]: '.internal',
  [SymbolVisibility.Hidden]: '.hidden',
  [SymbolVisibility.Protected]: '.protected',
};

export const BINDING_DIRECTIVES: Readonly<Record<SymbolBinding, string>> = {
  [SymbolBinding.Local]: '.local',
  [SymbolBinding.Global]: '.globl',
  [SymbolBinding.Weak]: '.weak',
};

function sectionDirective({ name, type, flags, entrySize, group, isComdat, unique }: SectionSpec): string {
  if (group === '' && unique === 0 && (name === '.text' || name === '.data' || name === '.bss')) return name;
  const letters = SECTION_FLAG_LETTERS.map(([letter, flag]) => (flags & flag ? letter : '')).join('');
  let text = `.section\t${quoteIfNeeded(name)},"${letters}${group === '' ? '' : 'G'}",@${SECTION_TYPE_NAMES[type]}`;
  if (flags & SectionFlag.Merge) text += `,${entrySize}`;
  if (group !== '') text += `,${quoteIfNeeded(group)}${isComdat ? ',comdat' : ''}`;
  return unique === 0 ? text : `${text},unique,${unique}`;
}

const DIALECT: Dialect = {
  privatePrefix: PRIVATE_PREFIX,
  takesAnyName: false,
  section: sectionDirective,
  binding: (name, binding) => `${BINDING_DIRECTIVES[binding]}\t${name}`,
  weakReference: (name) => `.weak\t${name}`,
  visibility: (name, visibility) => `${VISIBILITY_DIRECTIVES[visibility]}\t${name}`,
  type: (name, type) => `.type\t${name},@${SYMBOL_TYPE_NAMES[type]}`,
  size: (name, size) => `.size\t${name}, ${size}`,
  common: (name, size, alignment) => `.comm\t${name},${size},${alignment}`,
  retain: () => '',
  identify: (producer) => `.ident\t${producer}`,
  beginFrame: () => '.cfi_startproc',
  personality: (encoding, name) => `.cfi_personality ${encoding}, ${name}`,
  endFrame: '.cfi_endproc',
};

export const ELF: ObjectFormat = {
  name: 'ELF',
  dialect: DIALECT,
  hasAtoms: false,
  section: conventionalSection,
  closeFrame: () => true,
  write: writeElf,
};
