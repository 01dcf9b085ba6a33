// A lazy function's symbol names a stub, which jumps through a slot. The slot first points back into the stub, which
// pushes the function's number and enters the resolver; once the body is compiled, the slot points there.

import {
  NO_GROUP,
  type ObjectFile,
  type ObjectSymbol,
  type Section,
  SectionFlag,
  SectionType,
  SpecialSection,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
  X86Relocation,
} from '@tsllvm/object';
import { viewOf } from '../executor/executor.ts';

/** Takes a function's number and returns the address of its body. Whoever turns lazy compilation on defines it. */
export const COMPILE_SYMBOL = '__tsllvm_compile';
/** A unit's local symbol for its first slot. */
export const SLOTS_SYMBOL = '__tsllvm_slots';
export const RESOLVER_SYMBOL = '__tsllvm_resolve';
const STUB_SIZE = 16;
/** jmp *slot(%rip); push $number; jmp resolver */
const STUB = [0xff, 0x25, 0, 0, 0, 0, 0x68, 0, 0, 0, 0, 0xe9, 0, 0, 0, 0];

export function createSymbol(
  name: string,
  binding: SymbolBinding,
  type: SymbolType,
  section: number,
  value = 0,
): ObjectSymbol {
  return { name, binding, type, visibility: SymbolVisibility.Default, section, value, size: 0 };
}

export function createObject(symbols: ObjectSymbol[], sections: Section[] = []): ObjectFile {
  return { architecture: 'x86-64', sourceName: '', sections, symbols, groups: [] };
}

function createSection(name: string, flag: SectionFlag, size: number): Section {
  const bytes = new Uint8Array(size);
  const flags = SectionFlag.Allocate | flag;
  const type = SectionType.ProgramBits;
  return { name, type, flags, alignment: STUB_SIZE, entrySize: 0, size, bytes, relocations: [], group: NO_GROUP };
}

/** Stubs for functions numbered from `firstNumber`. The object also refers to `imports`, so that they get resolved. */
export function createStubs(
  functions: readonly (readonly [string, SymbolBinding])[],
  firstNumber: number,
  imports: readonly (readonly [string, SymbolBinding])[],
): ObjectFile {
  const tail = functions.length * STUB_SIZE;
  const code = createSection('.text', SectionFlag.Execute, tail + 5);
  const slots = createSection('.data', SectionFlag.Write, functions.length * 8);
  const symbols = [
    createSymbol('', SymbolBinding.Local, SymbolType.Section, 0),
    createSymbol(SLOTS_SYMBOL, SymbolBinding.Local, SymbolType.Object, 1),
    createSymbol(RESOLVER_SYMBOL, SymbolBinding.Global, SymbolType.None, SpecialSection.Undefined),
  ];
  const view = viewOf(code.bytes);
  for (let index = 0; index < functions.length; index++) {
    const start = index * STUB_SIZE;
    code.bytes.set(STUB, start);
    view.setInt32(start + 7, firstNumber + index, true);
    view.setInt32(start + 12, tail - (start + STUB_SIZE), true);
    code.relocations.push({ offset: start + 2, type: X86Relocation.Pc32, symbol: 1, addend: index * 8 - 4 });
    slots.relocations.push({ offset: index * 8, type: X86Relocation.Absolute64, symbol: 0, addend: start + 6 });
    symbols.push(createSymbol(functions[index][0], functions[index][1], SymbolType.Function, 0, start));
  }
  code.bytes[tail] = 0xe9;
  code.relocations.push({ offset: tail + 1, type: X86Relocation.Plt32, symbol: 2, addend: -4 });
  for (const [name, binding] of imports)
    symbols.push(createSymbol(name, binding, SymbolType.None, SpecialSection.Undefined));
  return createObject(symbols, [code, slots]);
}
