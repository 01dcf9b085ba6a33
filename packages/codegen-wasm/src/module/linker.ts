// Makes a complete module of one object: what is undefined is imported, and what is not local is exported.
//
// Its own memory holds the stack, then the variables, then the heap. So a stack that overflows goes below address 0,
// and traps. With a placement it uses the memory, table and stack of whoever instantiates it.

import { alignTo, DiagnosticError } from '@tsllvm/ir-core';
import { storeInteger, WasmExternal, WasmSection } from '@tsllvm/object';
import { type Hole, HoleKind, TYPE_CODES } from '../code/encoder.ts';
import { FUNCTION_TABLE, type Instruction, instruction, type Signature, STACK_POINTER } from '../code/instruction.ts';
import { LINKER_VARIABLES } from '../context.ts';
import { STACK_ALIGNMENT } from '../select/frame.ts';
import {
  type Export,
  FUNCTION_REFERENCE,
  globalImport,
  importNames,
  ModuleWriter,
  memoryImport,
  PAGE_SIZE,
  tableImport,
  validName,
  type Writer,
} from './binary.ts';
import { callForEffect } from './collect.ts';
import {
  addressedFunctions,
  CALL_CONSTRUCTORS,
  defineFunction,
  NO_SIGNATURE,
  type Segment,
  usesTable,
  type WasmFunction,
  type WasmObject,
  type WasmSymbol,
} from './model.ts';

const DEFAULT_STACK_SIZE = 1 << 20;
const MEMORY_LIMIT = 2 ** 32;
/** A run of zeros shorter than this is not worth a new segment. Engines take no more segments than that. */
const SHORTEST_GAP = 16;
const MOST_SEGMENTS = 50_000;
const START = '__wasm_start';
const FUNCTION_NAMES = 1;

/** Where a module goes in a memory and a table that it shares with others. */
export interface WasmPlacement {
  /** The memory from here on must be zeros. */
  readonly dataBase: number;
  readonly tableBase: number;
  /** The slot that an imported function has already, if any. */
  slotOf?(name: string): number | undefined;
}

export interface WasmLinkOptions {
  readonly placement?: WasmPlacement;
  /** Without a placement: the bytes of the shadow stack, and whether the memory is `env.memory`. */
  readonly stackSize?: number;
  readonly importMemory?: boolean;
}

export interface WasmImport {
  readonly name: string;
  readonly module: string;
  readonly field: string;
  /** Null for a variable, which is imported as a global that holds its address. */
  readonly signature: Signature | null;
}

export interface LinkedWasm {
  readonly bytes: Uint8Array;
  /** Of each external variable, and of each external function that has a slot, as all do with a placement. */
  readonly addresses: ReadonlyMap<string, number>;
}

function isImported({ name, definition, binding }: WasmSymbol): boolean {
  return definition === null && binding !== 'weak' && !LINKER_VARIABLES.includes(name);
}

function isExported({ definition, binding, exportName }: WasmSymbol): boolean {
  return definition !== null && (binding !== 'local' || exportName !== undefined);
}

/** A compiled module that has yet to be told where its variables and functions go. */
export class WasmUnit {
  readonly dataSize: number;
  readonly dataAlignment: number;
  /** How many slots of a table it needs at most. */
  readonly tableSize: number;
  readonly imports: readonly WasmImport[];
  /** Those of zeros go last, where they take no room in the file. */
  private readonly offsets = new Map<Segment, number>();

  constructor(private readonly object: WasmObject) {
    const symbols = [...object.symbols.values()];
    let [end, greatest] = [0, STACK_ALIGNMENT];
    for (const segment of object.segments.toSorted(
      (a, b) => Number(a.bytes.length === 0) - Number(b.bytes.length === 0),
    )) {
      this.offsets.set(segment, alignTo(end, segment.alignment));
      end = alignTo(end, segment.alignment) + Math.max(segment.size, 1);
      greatest = Math.max(greatest, segment.alignment);
    }
    this.dataSize = end;
    this.dataAlignment = greatest;
    this.tableSize = symbols.filter(({ signature }) => signature !== null).length;
    this.imports = symbols.filter(isImported).map((symbol) => {
      const { module, field } = importNames(symbol);
      return { name: symbol.name, module: validName(module), field: validName(field), signature: symbol.signature };
    });
  }

  link(options: WasmLinkOptions = {}): LinkedWasm {
    const stackTop = alignTo(options.stackSize ?? DEFAULT_STACK_SIZE, STACK_ALIGNMENT);
    const dataBase = options.placement?.dataBase ?? alignTo(Math.max(stackTop, 1), this.dataAlignment);
    if (dataBase + this.dataSize + STACK_ALIGNMENT > MEMORY_LIMIT)
      throw new DiagnosticError("the stack and the variables do not fit WebAssembly's 4 GiB of memory");
    return new Linker(this.object, options, {
      offsets: this.offsets,
      stackTop,
      dataBase,
      dataEnd: dataBase + this.dataSize,
    }).link();
  }
}

interface MemoryLayout {
  readonly offsets: ReadonlyMap<Segment, number>;
  readonly stackTop: number;
  readonly dataBase: number;
  readonly dataEnd: number;
}

/** The stretches of `bytes` that are not all zeros. */
function stretchesOf(bytes: Uint8Array, gap = SHORTEST_GAP): [start: number, end: number][] {
  const stretches: [number, number][] = [];
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] === 0) continue;
    const last = stretches.at(-1);
    if (last !== undefined && at - last[1] < gap) last[1] = at + 1;
    else stretches.push([at, at + 1]);
  }
  return stretches.length > MOST_SEGMENTS ? stretchesOf(bytes, 8 * gap) : stretches;
}

class Linker {
  private readonly symbols: Map<string, WasmSymbol>;
  private readonly functions: WasmFunction[];
  /** The slot of each function that has one, by its definition or else its symbol, and those that are ours to fill. */
  private readonly slots = new Map<unknown, number>();
  private readonly elements: WasmSymbol[] = [];
  private readonly tableBase: number;
  private readonly globalIndices = new Map<string, number>();
  private readonly heapBase: number;

  constructor(
    private readonly object: WasmObject,
    private readonly options: WasmLinkOptions,
    private readonly memory: MemoryLayout,
  ) {
    this.symbols = new Map(object.symbols);
    this.functions = object.functions.slice();
    this.tableBase = options.placement?.tableBase ?? 1;
    this.heapBase = alignTo(memory.dataEnd, STACK_ALIGNMENT);
  }

  private addFunction(name: string, signature: Signature, code: Instruction[]): WasmSymbol {
    const definition = defineFunction(name, signature, { locals: [], code }, false);
    const symbol: WasmSymbol = {
      name,
      binding: 'local',
      isHidden: false,
      isRetained: false,
      signature,
      definition,
      offset: 0,
      size: 0,
    };
    this.functions.push(definition);
    return symbol;
  }

  /** A weak function that is missing has a null address, and a call of it traps. */
  private assignSlots(): void {
    const { placement } = this.options;
    const addressed = addressedFunctions(this.object);
    for (const symbol of this.object.symbols.values()) {
      const { name, signature, definition } = symbol;
      if (signature === null || this.slots.has(definition)) continue;
      if (definition === null && !isImported(symbol))
        this.symbols.set(name, this.addFunction(name, signature, [instruction('', 'unreachable')]));
      else if (addressed.has(name) || (placement !== undefined && isExported(symbol))) {
        const given = definition === null ? placement?.slotOf?.(name) : undefined;
        this.slots.set(definition ?? symbol, given ?? this.tableBase + this.elements.push(symbol) - 1);
      }
    }
  }

  private addressOf(name: string): number {
    const symbol = this.symbols.get(name)!;
    const { signature, definition, offset } = symbol;
    const { dataBase, dataEnd, offsets } = this.memory;
    if (signature !== null) return this.slots.get(definition ?? symbol) ?? 0;
    if (definition !== null) return dataBase + offsets.get(definition as Segment)! + offset;
    return [this.heapBase, dataEnd, dataBase][LINKER_VARIABLES.indexOf(name)] ?? 0;
  }

  /** The first bytes of the variables. What only the imports can tell is left to code, which is added to `start`. */
  private initialData(start: Instruction[]): Uint8Array {
    const { offsets, dataBase } = this.memory;
    const filled = [...offsets].filter(([{ bytes }]) => bytes.length > 0);
    const image = new Uint8Array(filled.reduce((_, [{ bytes }, offset]) => offset + bytes.length, 0));
    for (const [{ bytes, fixups }, base] of filled) {
      image.set(bytes, base);
      for (const { offset, size, target, minus } of fixups) {
        if (target.signature === null && isImported(this.symbols.get(target.symbol)!)) {
          start.push(
            instruction('i32', 'const', 0n),
            instruction('global', 'get', target),
            instruction('i32', 'const', BigInt(target.addend | 0)),
            instruction('i32', 'add'),
            instruction('i32', 'store', { symbol: null, offset: dataBase + base + offset, alignment: 1 }),
          );
        } else
          storeInteger(
            image,
            base + offset,
            size,
            this.addressOf(target.symbol) + target.addend - (minus === null ? 0 : this.addressOf(minus)),
          );
      }
    }
    return image;
  }

  /** Constructors run as the module is instantiated, unless its own code or its host is to call them. */
  private callOfConstructors(): Instruction[] {
    const isCalled = this.functions.some(({ holes }) => holes.some(({ symbol }) => symbol === CALL_CONSTRUCTORS));
    if (!this.symbols.has(CALL_CONSTRUCTORS) || isCalled || this.options.placement !== undefined) return [];
    return callForEffect({
      symbol: CALL_CONSTRUCTORS,
      addend: 0,
      signature: this.symbols.get(CALL_CONSTRUCTORS)!.signature,
    });
  }

  private fill(module: ModuleWriter, out: Writer, { kind, symbol, addend, signature }: Hole): void {
    if (kind === HoleKind.Type) out.uleb(module.typeIndex(signature!));
    else if (kind === HoleKind.Function) out.uleb(module.functionIndex(this.symbols.get(symbol)!));
    else if (kind === HoleKind.Global) out.uleb(this.globalIndices.get(symbol)!);
    else if (kind === HoleKind.Offset) out.uleb((this.addressOf(symbol) + addend) >>> 0);
    else
      out.sleb(kind === HoleKind.WideAddress ? this.addressOf(symbol) + addend : (this.addressOf(symbol) + addend) | 0);
  }

  /** Writes the sections from the types to the exports. */
  private declare(module: ModuleWriter): void {
    const { placement, importMemory } = this.options;
    const symbols = [...this.symbols.values()];
    const isShared = placement !== undefined;
    const pages = Math.ceil(this.heapBase / PAGE_SIZE);
    const tableSize = this.tableBase + this.elements.length;
    const importedGlobals = [
      ...(isShared ? [STACK_POINTER] : []),
      ...symbols.filter((symbol) => symbol.signature === null && isImported(symbol)).map(({ name }) => name),
    ];
    module.declarations([
      ...(isShared || importMemory ? [memoryImport('memory', pages)] : []),
      ...(isShared ? [tableImport(FUNCTION_TABLE, tableSize)] : []),
      ...importedGlobals.map((name) => globalImport(name, name === STACK_POINTER)),
    ]);
    const hasTable = !isShared && usesTable(this.object);
    module.list(WasmSection.Table, hasTable ? [tableSize] : [], (out, size) => {
      out.byte(FUNCTION_REFERENCE);
      out.limits(size);
    });
    module.list(WasmSection.Memory, isShared || importMemory ? [] : [pages], (out, size) => out.limits(size));

    const exported = symbols.filter(isExported);
    const taken = new Set(exported.map(({ name, exportName }) => exportName ?? name));
    const conventional: [string, number][] = isShared
      ? []
      : [
          [STACK_POINTER, this.memory.stackTop],
          ['__heap_base', this.heapBase],
        ];
    const globals = new Map([
      ...conventional,
      ...exported
        .filter(({ signature }) => signature === null)
        .map(({ name }): [string, number] => [name, this.addressOf(name)]),
    ]);
    for (const [index, name] of [...importedGlobals, ...globals.keys()].entries()) this.globalIndices.set(name, index);
    module.list(WasmSection.Global, [...globals], (out, [name, value]) => {
      out.append([TYPE_CODES.i32, Number(name === STACK_POINTER)]);
      out.constantExpression(value);
    });
    const exportOf = (name: string, kind: WasmExternal, index = 0): Export => ({ name, kind, index });
    module.exports([
      ...(isShared ? [] : [exportOf(taken.has('memory') ? '__linear_memory' : 'memory', WasmExternal.Memory)]),
      ...(hasTable ? [exportOf(FUNCTION_TABLE, WasmExternal.Table)] : []),
      ...[...globals.keys()].map((name) => exportOf(name, WasmExternal.Global, this.globalIndices.get(name))),
      ...exported
        .filter(({ signature }) => signature !== null)
        .map((symbol) =>
          exportOf(symbol.exportName ?? symbol.name, WasmExternal.Function, module.functionIndex(symbol)),
        ),
    ]);
  }

  link(): LinkedWasm {
    this.assignSlots();
    const startCode: Instruction[] = [];
    const image = this.initialData(startCode);
    startCode.push(...this.callOfConstructors());
    const start = startCode.length === 0 ? null : this.addFunction(START, NO_SIGNATURE, startCode);
    const symbols = [...this.symbols.values()];
    const imported = symbols.filter((symbol) => symbol.signature !== null && isImported(symbol));
    const module = new ModuleWriter(imported, this.functions);
    this.declare(module);
    if (start !== null) module.section(WasmSection.Start, (out) => out.uleb(module.functionIndex(start)));
    module.list(WasmSection.Element, this.elements.length > 0 ? [this.elements] : [], (out, elements) => {
      out.byte(0);
      out.constantExpression(this.tableBase);
      out.vector(elements, (symbol) => out.uleb(module.functionIndex(symbol)));
    });
    module.code((out, hole) => this.fill(module, out, hole));
    module.list(WasmSection.Data, stretchesOf(image), (out, [from, to]) => {
      out.byte(0);
      out.constantExpression(this.memory.dataBase + from);
      out.sized(image.subarray(from, to));
    });
    for (const [name, contents] of this.object.customSections) module.custom(name, (out) => out.append(contents));
    module.custom('name', (names) =>
      names.part(FUNCTION_NAMES, (out) =>
        out.vector([...imported, ...this.functions], ({ name }, index) => {
          out.uleb(index);
          out.name(name);
        }),
      ),
    );
    const placed = symbols.filter(
      (symbol) => isExported(symbol) && (symbol.signature === null || this.slots.has(symbol.definition)),
    );
    return { bytes: module.finish(), addresses: new Map(placed.map(({ name }) => [name, this.addressOf(name)])) };
  }
}
