import { DiagnosticError } from '@tsllvm/ir-core';
import { SectionFlag, SectionType, Selection } from '../model.ts';
import { conventionalSection, sectionSpec } from '../sections.ts';
import { quoteIfNeeded, quoteName } from '../streamers/quoting.ts';
import type { SectionSpec } from '../streamers/streamer.ts';

const { Allocate, Write, Execute, ThreadLocal, Exclude } = SectionFlag;

/** The sections that ELF has under another name, and those that it lacks. */
const SECTIONS: Readonly<Record<string, readonly [name: string, flags: number]>> = {
  '.rodata': ['.rdata', Allocate],
  '.data.rel.ro': ['.rdata', Allocate],
  '.rdata': ['.rdata', Allocate],
  '.tdata': ['.tls$', Allocate | Write | ThreadLocal],
  '.tbss': ['.tls$', Allocate | Write | ThreadLocal],
  '.pdata': ['.pdata', Allocate],
  '.xdata': ['.xdata', Allocate],
  '.drectve': ['.drectve', Exclude],
};

const SELECTION_NAMES: Readonly<Record<Selection, string>> = {
  [Selection.NoDuplicates]: 'one_only',
  [Selection.Any]: 'discard',
  [Selection.SameSize]: 'same_size',
  [Selection.ExactMatch]: 'same_contents',
  [Selection.Associative]: 'associative',
  [Selection.Largest]: 'largest',
};

export function coffSection(name: string): SectionSpec {
  if (!Object.hasOwn(SECTIONS, name)) return conventionalSection(name);
  return sectionSpec(SECTIONS[name][0], SectionType.ProgramBits, SECTIONS[name][1]);
}

/** The section, kept or dropped along with the one that defines the symbol `key`. */
export function associatedSection(section: SectionSpec, key: string): SectionSpec {
  return { ...section, group: key, isComdat: true, selection: Selection.Associative, unique: 1 };
}

function flagLetters({ type, flags }: SectionSpec): string {
  if (flags & Exclude) return 'yn';
  if (type === SectionType.NoBits) return 'bw';
  return (flags & Execute ? 'x' : 'd') + (flags & Write ? 'w' : 'r');
}

function plainDirective(section: SectionSpec): string {
  const { name, group } = section;
  if (group === '' && (name === '.text' || name === '.data' || name === '.bss')) return name;
  // The assemblers know this one, and disagree on the letters for it.
  if (name === '.drectve') return `.section\t${name}`;
  return `.section\t${quoteIfNeeded(name)},"${flagLetters(section)}"`;
}

/** As LLVM's assembler takes it. */
export function keyedDirective(section: SectionSpec): string {
  const { selection, group } = section;
  return plainDirective(section) + (selection ? `,${SELECTION_NAMES[selection]},${quoteName(group)}` : '');
}

/** As GNU's takes it too. That has no associative sections, so such a one is always kept. */
export function linkOnceDirective(section: SectionSpec, isNew: boolean): string {
  const { selection } = section;
  const isMarked = isNew && selection !== undefined && selection !== Selection.Associative;
  return plainDirective(section) + (isMarked ? `\n\t.linkonce\t${SELECTION_NAMES[selection]}` : '');
}

export function parseCoffSection(text: string): SectionSpec {
  const match = /^("[^"]*"|[^\s,]+)\s*(?:,\s*"(\w*)"\s*(?:,\s*(\w+)\s*,\s*("[^"]*"|[^\s,]+))?)?\s*$/.exec(text.trim());
  if (match === null) throw new DiagnosticError('expected a name, flags in quotes, and perhaps a comdat');
  const [, name, letters, kind, key] = match.map((part) => part?.replace(/^"(.*)"$/, '$1'));
  const usual = coffSection(name.replace(/\$.*/s, ''));
  let section = { ...usual, name };
  if (letters !== undefined) {
    const unknown = /[^abdnrwxyiD]/.exec(letters);
    if (unknown !== null) throw new DiagnosticError(`unsupported section flag '${unknown[0]}'`);
    const isWritable = /[wb]/.test(letters) || !/[rxy]/.test(letters);
    const access = Allocate | (letters.includes('x') ? Execute : 0) | (isWritable ? Write : 0);
    section.flags = letters.includes('n') ? Exclude : /^\.debug/.test(name) || letters.includes('D') ? 0 : access;
    if (letters.includes('b')) section.type = SectionType.NoBits;
  } else if (usual.flags === 0 && !/^\.debug/.test(name)) section.flags = Allocate | Write;
  if (kind === undefined) return section;
  const selection = Number(Object.entries(SELECTION_NAMES).find(([, spelling]) => spelling === kind)?.[0]);
  if (Number.isNaN(selection)) throw new DiagnosticError(`unknown kind of comdat '${kind}'`);
  section = { ...section, group: key, isComdat: true, selection };
  return selection === Selection.Associative ? associatedSection(section, key) : section;
}
