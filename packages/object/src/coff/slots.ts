// A COFF linker makes no global offset table. So an object brings its own slots, which the linker merges by name, and
// which MinGW's start-up code mends if the symbol turns out to be in a DLL.

import { type ObjectFile, type Relocation, Selection, SymbolBinding, SymbolType, SymbolVisibility } from '../model.ts';
import { X86Relocation } from '../relocations/x86-64.ts';
import type { SectionSpec } from '../streamers/streamer.ts';
import { coffSection } from './sections.ts';

const POINTER_BYTES = 8;

export function pointerSlotName(symbol: string): string {
  return `.refptr.${symbol}`;
}

export function pointerSlotSection(slot: string): SectionSpec {
  return { ...coffSection('.rdata'), name: `.rdata$${slot}`, group: slot, isComdat: true, selection: Selection.Any };
}

function needsSlot({ type }: Relocation): boolean {
  return type === X86Relocation.GotPcRel || type === X86Relocation.GotPcRelX || type === X86Relocation.RexGotPcRelX;
}

/** A copy of the object in which references to the global offset table lead to such slots. */
export function withPointerSlots(object: ObjectFile): ObjectFile {
  const [sections, symbols, groups] = [[...object.sections], [...object.symbols], [...object.groups]];
  const slots = new Map<number, number>();
  const slotOf = (symbol: number): number => {
    if (slots.has(symbol)) return slots.get(symbol)!;
    const name = pointerSlotName(symbols[symbol].name);
    const size = POINTER_BYTES;
    const relocations = [{ offset: 0, type: X86Relocation.Absolute64, symbol, addend: 0 }];
    const group = groups.push({ signature: symbols.length, isComdat: true }) - 1;
    const bytes = new Uint8Array(size);
    const section =
      sections.push({ ...pointerSlotSection(name), alignment: size, size, bytes, relocations, group }) - 1;
    const [binding, visibility] = [SymbolBinding.Global, SymbolVisibility.Default];
    slots.set(
      symbol,
      symbols.push({ name, binding, type: SymbolType.Object, visibility, section, value: 0, size }) - 1,
    );
    return symbols.length - 1;
  };
  for (const [index, section] of object.sections.entries()) {
    const relocations = section.relocations.map((each) =>
      needsSlot(each) ? { ...each, type: X86Relocation.Pc32, symbol: slotOf(each.symbol) } : each,
    );
    sections[index] = { ...section, relocations };
  }
  return { ...object, sections, symbols, groups };
}
