// A lazy function's symbol names a stub, which jumps through a slot. The slot first points to code that
// enters the resolver with the function's number; once the body is compiled, the slot points there.

import {
  type Architecture,
  NO_GROUP,
  type ObjectFile,
  type ObjectSymbol,
  type Relocation,
  type Section,
  SectionFlag,
  SectionType,
  SpecialSection,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
} from '@tsllvm/object';
import { type Cpu, STUB_SIZE } from '../cpus/cpu.ts';
import { RESOLVER_SYMBOL, SLOTS_SYMBOL } from './lazy-symbols.ts';

export function createSymbol(
  name: string,
  binding: SymbolBinding,
  type: SymbolType,
  section: number,
  value = 0,
): ObjectSymbol {
  return { name, binding, type, visibility: SymbolVisibility.Default, section, value, size: 0 };
}

export function createObject(
  architecture: Architecture,
  symbols: ObjectSymbol[],
  sections: Section[] = [],
): ObjectFile {
  return { architecture, sourceName: '', sections, symbols, groups: [] };
}

export function createSection(name: string, flag: SectionFlag, bytes: Uint8Array, relocations: Relocation[]): Section {
  const size = bytes.length;
  const flags = SectionFlag.Allocate | flag;
  const type = SectionType.ProgramBits;
  return { name, type, flags, alignment: STUB_SIZE, entrySize: 0, size, bytes, relocations, group: NO_GROUP };
}

/** Stubs for functions numbered from `firstNumber`. The object also refers to `imports`, so that they get resolved. */
export function createStubs(
  cpu: Cpu,
  functions: readonly (readonly [string, SymbolBinding])[],
  firstNumber: number,
  imports: readonly (readonly [string, SymbolBinding])[],
): ObjectFile {
  const { bytes, relocations, slotRelocations } = cpu.lazyStubs(functions.length, firstNumber);
  const code = createSection('.text', SectionFlag.Execute, bytes, relocations);
  const slots = createSection('.data', SectionFlag.Write, new Uint8Array(functions.length * 8), slotRelocations);
  // In the order of `LazySymbol`.
  const symbols = [
    createSymbol('', SymbolBinding.Local, SymbolType.Section, 0),
    createSymbol(SLOTS_SYMBOL, SymbolBinding.Local, SymbolType.Object, 1),
    createSymbol(RESOLVER_SYMBOL, SymbolBinding.Global, SymbolType.None, SpecialSection.Undefined),
  ];
  for (let index = 0; index < functions.length; index++)
    symbols.push(createSymbol(functions[index][0], functions[index][1], SymbolType.Function, 0, index * STUB_SIZE));
  for (const [name, binding] of imports)
    symbols.push(createSymbol(name, binding, SymbolType.None, SpecialSection.Undefined));
  return createObject(cpu.architecture, symbols, [code, slots]);
}
