import {
  type AttributeList,
  type BasicBlock,
  type Context,
  DiagnosticError,
  type FunctionType,
  type IRFunction,
  type Module,
  type Type,
  TypeKind,
  UsageError,
  type Value,
} from '@tsllvm/ir-core';
import type { BitstreamReader } from '../bitstream/bitstream-reader.ts';
import { LLVM_VERSION } from '../format/codes.ts';

/** The file being read, and who wrote it. It makes the errors, since they name both. */
export class Source {
  /** As in the identification block, such as `LLVM15.0.6`. */
  producer = '';
  /** The function whose body is being read. */
  currentFunction: IRFunction | null = null;

  constructor(readonly fileName: string | undefined) {}

  /** The major version of LLVM that the producer follows; 0 if it does not say. */
  get version(): number {
    return Number(/^(?:LLVM|tsllvm)(\d+)/.exec(this.producer)?.[1] ?? 0);
  }

  error(problem: string): DiagnosticError {
    let message = problem;
    if (this.currentFunction !== null) message += `, in function @${this.currentFunction.name}`;
    const producer = `'${this.producer.replace(/[^ -~]/g, '?').slice(0, 80)}'`;
    if (this.version > LLVM_VERSION) message += ` (written by ${producer}; tsllvm reads LLVM up to ${LLVM_VERSION})`;
    else if (this.producer !== '') message += ` (written by ${producer})`;
    return new DiagnosticError({ severity: 'error', file: this.fileName, message });
  }

  malformed(problem: string): DiagnosticError {
    return this.error(`${this.version > LLVM_VERSION ? 'unsupported' : 'malformed'} bitcode: ${problem}`);
  }

  /** Runs a reading step. What the model refuses to build is here a fault of the file, not of the caller. */
  guard<T>(step: () => T): T {
    try {
      return step();
    } catch (error) {
      if (error instanceof UsageError) throw this.malformed(error.message);
      const isUnplaced = error instanceof DiagnosticError && error.diagnostics[0].file !== this.fileName;
      throw isUnplaced ? this.error(error.message) : error;
    }
  }
}

/** The tables that the records of a module refer to by number, with checked access to each. */
export class ReaderState {
  readonly context: Context;
  readonly types: Type[] = [];
  /** In files with typed pointers: the pointee of each pointer type, and the parameters of each function type. */
  readonly containedTypeIds: Map<number, number[]> = new Map();
  hasTypedPointers = false;
  readonly attributeLists: AttributeList[];
  /** Globals and constants, then a function's own values. From `valueCount` on, placeholders or null. */
  readonly values: (Value | null)[] = [];
  valueCount = 0;
  bundleTags: string[] = [];
  /** The context's id for each of the file's. */
  syncScopes: number[] = [0, 1];
  /** Blocks whose address was taken before their function was read, by their number. */
  readonly awaitedBlocks: Map<IRFunction, Map<number, BasicBlock>> = new Map();
  /** The blocks of the function being read, or of the last one. */
  blocks: BasicBlock[] = [];
  /** Whether bodies may hold what `upgradeFunctionBody` changes. */
  needsBodyUpgrades = false;
  /** Whether some constant is an expression that LLVM no longer has. */
  hasRemovedExpressions = false;

  constructor(
    readonly stream: BitstreamReader,
    readonly source: Source,
    readonly module: Module,
  ) {
    this.context = module.context;
    this.attributeLists = [module.context.attributes.emptyList];
  }

  fail(problem: string): never {
    throw this.source.malformed(problem);
  }

  /** Checks that the current record has at least `count` operands. */
  need(count: number, what: string): void {
    if (this.stream.length < count) this.fail(`the record of ${what} is too short`);
  }

  /** An operand of the current record, or 0 if it has fewer. */
  optional(index: number): number {
    return index < this.stream.length ? this.stream.operands[index] : 0;
  }

  /** Checks a number that must be from 0 to `largest`. */
  upTo(value: number, largest: number, what: string): number {
    if (!(value >= 0 && value <= largest)) this.fail(`unknown ${what} ${value >>> 0}`);
    return value;
  }

  entry<T>(table: readonly T[], index: number, what: string): T {
    return index >= 0 && index < table.length ? table[index] : this.failUndefined(what, index);
  }

  failUndefined(what: string, number: number): never {
    this.fail(`${what} ${number >>> 0} is not defined`);
  }

  type(id: number): Type {
    return this.types[id] ?? this.failUndefined('type', id);
  }

  /** What a typed pointer pointed to. */
  pointee(id: number): Type | null {
    const contained = this.type(id).kind === TypeKind.Pointer ? this.containedTypeIds.get(id) : undefined;
    return contained === undefined ? null : this.type(contained[0]);
  }

  functionType(id: number): FunctionType {
    const type = this.type(id);
    if (type.kind !== TypeKind.Function) this.fail(`${type} is not a function type`);
    return type;
  }

  /** In bytes, or 0 for none. */
  alignment(encoded: number): number {
    return encoded > 0 && encoded <= 30 ? 1 << (encoded - 1) : this.rareAlignment(encoded);
  }

  private rareAlignment(encoded: number): number {
    return this.upTo(encoded, 33, 'alignment') === 0 ? 0 : 2 ** (encoded - 1);
  }

  addressSpace(number: number): number {
    return this.upTo(number, 0xffffff, 'address space');
  }

  blocksOf(fn: IRFunction): readonly BasicBlock[] {
    return fn === this.source.currentFunction ? this.blocks : fn.blocks;
  }

  addValue(value: Value | null): void {
    this.values[this.valueCount++] = value;
  }

  /** A value that must have been defined by now. */
  value(id: number): Value {
    const value = id >= 0 && id < this.valueCount ? this.values[id] : null;
    return value ?? this.failUndefined('value', id);
  }
}
