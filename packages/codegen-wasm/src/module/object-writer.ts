// A relocatable object, by WebAssembly's tool conventions for linking.

import { alignTo } from '@tsllvm/ir-core';
import { WasmExternal, WasmSection, WasmSubsection, WasmSymbolFlag, WasmSymbolKind } from '@tsllvm/object';
import { HoleKind } from '../code/encoder.ts';
import { FUNCTION_TABLE, STACK_POINTER } from '../code/instruction.ts';
import { globalImport, ModuleWriter, memoryImport, PAGE_SIZE, tableImport, type Writer } from './binary.ts';
import { type Fixup, usesTable, type WasmObject, type WasmSymbol } from './model.ts';

enum RelocationType {
  FunctionIndex,
  TableIndex,
  TableIndex32,
  UnsignedAddress,
  SignedAddress,
  Address32,
  TypeIndex,
  GlobalIndex,
  RelativeAddress32 = 23,
}

const LINKING_VERSION = 2;
const SEGMENT_OF_STRINGS = 1;
const SEGMENT_RETAINED = 4;

const RELOCATION_TYPES: Readonly<Partial<Record<HoleKind, RelocationType>>> = {
  [HoleKind.Function]: RelocationType.FunctionIndex,
  [HoleKind.Slot]: RelocationType.TableIndex,
  [HoleKind.Address]: RelocationType.SignedAddress,
  [HoleKind.Offset]: RelocationType.UnsignedAddress,
  [HoleKind.Type]: RelocationType.TypeIndex,
  [HoleKind.Global]: RelocationType.GlobalIndex,
};

interface Relocation {
  readonly type: RelocationType;
  readonly offset: number;
  readonly index: number;
  /** Only addresses have one. */
  readonly addend: number | null;
}

function flagsOf({ binding, isHidden, isRetained, definition, exportName, importName }: WasmSymbol): number {
  const isDefined = definition !== null;
  return (
    (binding === 'weak' ? WasmSymbolFlag.Weak : binding === 'local' ? WasmSymbolFlag.Local : 0) |
    (isHidden ? WasmSymbolFlag.Hidden : 0) |
    (isRetained ? WasmSymbolFlag.NoStrip : 0) |
    (isDefined ? 0 : WasmSymbolFlag.Undefined) |
    (isDefined && exportName !== undefined ? WasmSymbolFlag.Exported : 0) |
    (!isDefined && importName !== undefined ? WasmSymbolFlag.ExplicitName : 0)
  );
}

/** The code treats atomics and thread-local variables as plain ones, so it must not be linked for shared memory. */
export function featureList({ features }: WasmObject): [prefix: string, name: string][] {
  return [...features.map((name): [string, string] => ['+', name]), ['-', 'shared-mem']];
}

class ObjectWriter {
  private readonly symbols: readonly WasmSymbol[];
  /** The stack pointer is the first. */
  private readonly symbolIndices: ReadonlyMap<string, number>;
  private readonly segmentIndices: ReadonlyMap<unknown, number>;
  private readonly module: ModuleWriter;

  constructor(private readonly object: WasmObject) {
    this.symbols = [...object.symbols.values()];
    this.symbolIndices = new Map([STACK_POINTER, ...object.symbols.keys()].map((name, index) => [name, index]));
    this.segmentIndices = new Map(object.segments.map((segment, index) => [segment, index]));
    const imported = this.symbols.filter(({ signature, definition }) => signature !== null && definition === null);
    this.module = new ModuleWriter(imported, object.functions);
  }

  private writeCode(): Relocation[] {
    const { module, object } = this;
    const relocations: Omit<Relocation, 'offset'>[] = [];
    const places = module.code((out, { kind, symbol, addend, signature }) => {
      const index = kind === HoleKind.Type ? module.typeIndex(signature!) : this.symbolIndices.get(symbol)!;
      const hasAddend = kind === HoleKind.Address || kind === HoleKind.Offset;
      relocations.push({ type: RELOCATION_TYPES[kind]!, index, addend: hasAddend ? addend : null });
      // With its own numbers in place the object is a valid module. The linker needs five bytes.
      const value =
        kind === HoleKind.Function
          ? module.functionIndex(object.symbols.get(symbol)!)
          : kind === HoleKind.Type
            ? index
            : 0;
      for (let shift = 0; shift <= 28; shift += 7) out.byte(((value >> shift) & 0x7f) | (shift < 28 ? 0x80 : 0));
    });
    return relocations.map((relocation, index) => ({ ...relocation, offset: places[index] }));
  }

  /** What is subtracted is always the start of the segment. */
  private dataRelocation({ offset, target, minus }: Fixup, start: number): Relocation {
    const place = { offset: start + offset, index: this.symbolIndices.get(target.symbol)! };
    if (target.signature !== null) return { ...place, type: RelocationType.TableIndex32, addend: null };
    return minus === null
      ? { ...place, type: RelocationType.Address32, addend: target.addend }
      : { ...place, type: RelocationType.RelativeAddress32, addend: target.addend + offset };
  }

  private writeData(): Relocation[] {
    const relocations: Relocation[] = [];
    let address = 0;
    this.module.list(WasmSection.Data, this.object.segments, (out, { alignment, size, bytes, fixups }) => {
      address = alignTo(address, alignment);
      out.byte(0);
      out.constantExpression(address);
      out.uleb(size);
      for (const fixup of fixups) relocations.push(this.dataRelocation(fixup, out.length));
      out.append(bytes);
      out.zeros(size - bytes.length);
      address += size;
    });
    return relocations;
  }

  private writeSymbol(out: Writer, symbol: WasmSymbol): void {
    const { name, signature, definition, importName, offset, size } = symbol;
    out.byte(signature === null ? WasmSymbolKind.Data : WasmSymbolKind.Function);
    out.uleb(flagsOf(symbol));
    if (signature !== null) out.uleb(this.module.functionIndex(symbol));
    if (signature === null || definition !== null || importName !== undefined) out.name(name);
    if (signature === null && definition !== null)
      for (const field of [this.segmentIndices.get(definition)!, offset, size]) out.uleb(field);
  }

  private writeComdats(out: Writer): void {
    const comdats = new Map<string, WasmSymbol[]>();
    for (const symbol of this.symbols) {
      if (symbol.comdat === undefined || symbol.definition === null) continue;
      if (comdats.get(symbol.comdat)?.push(symbol) === undefined) comdats.set(symbol.comdat, [symbol]);
    }
    out.vector([...comdats], ([name, members]) => {
      out.name(name);
      out.byte(0);
      out.vector(members, (member) => {
        out.byte(member.signature === null ? 0 : 1);
        out.uleb(this.segmentIndices.get(member.definition) ?? this.module.functionIndex(member));
      });
    });
  }

  private writeLinking(linking: Writer): void {
    const { segments, constructors, symbols } = this.object;
    linking.uleb(LINKING_VERSION);
    linking.part(WasmSubsection.Symbols, (out) => {
      out.uleb(1 + this.symbols.length);
      out.append([WasmSymbolKind.Global, WasmSymbolFlag.Undefined, 0]);
      for (const symbol of this.symbols) this.writeSymbol(out, symbol);
    });
    linking.part(WasmSubsection.Segments, (out) =>
      out.vector(segments, ({ name, section, alignment, isString }) => {
        out.name(section);
        out.uleb(Math.log2(alignment));
        out.uleb((isString ? SEGMENT_OF_STRINGS : 0) | (symbols.get(name)!.isRetained ? SEGMENT_RETAINED : 0));
      }),
    );
    linking.part(WasmSubsection.Constructors, (out) =>
      out.vector(constructors, ({ priority, symbol }) => {
        out.uleb(priority);
        out.uleb(this.symbolIndices.get(symbol)!);
      }),
    );
    linking.part(WasmSubsection.Comdats, (out) => this.writeComdats(out));
  }

  private writeRelocations(name: string, section: number, relocations: readonly Relocation[]): void {
    if (relocations.length === 0) return;
    this.module.custom(`reloc.${name}`, (out) => {
      out.uleb(section);
      out.vector(relocations, ({ type, offset, index, addend }) => {
        out.byte(type);
        out.uleb(offset);
        out.uleb(index);
        if (addend !== null) out.sleb(addend);
      });
    });
  }

  write(): Uint8Array {
    const { module, object } = this;
    const dataSize = object.segments.reduce((end, { alignment, size }) => alignTo(end, alignment) + size, 0);
    module.declarations([
      memoryImport('__linear_memory', Math.ceil(dataSize / PAGE_SIZE)),
      globalImport(STACK_POINTER, true),
      ...(usesTable(object) ? [tableImport(FUNCTION_TABLE, 0)] : []),
    ]);
    module.exports(
      this.symbols
        .filter(({ exportName, definition }) => exportName !== undefined && definition !== null)
        .map((symbol) => ({
          name: symbol.exportName!,
          kind: WasmExternal.Function,
          index: module.functionIndex(symbol),
        })),
    );
    const [codeSection, inCode] = [module.sectionCount, this.writeCode()];
    const [dataSection, inData] = [module.sectionCount, this.writeData()];
    for (const [name, contents] of object.customSections) module.custom(name, (out) => out.append(contents));
    module.custom('linking', (out) => this.writeLinking(out));
    this.writeRelocations('CODE', codeSection, inCode);
    this.writeRelocations('DATA', dataSection, inData);
    module.custom('target_features', (out) =>
      out.vector(featureList(object), ([prefix, name]) => {
        out.byte(prefix.charCodeAt(0));
        out.name(name);
      }),
    );
    return module.finish();
  }
}

export function writeObject(object: WasmObject): Uint8Array {
  return new ObjectWriter(object).write();
}
