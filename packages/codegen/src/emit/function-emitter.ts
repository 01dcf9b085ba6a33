import {
  Attribute,
  type BasicBlock,
  type Constant,
  DiagnosticError,
  type GlobalValue,
  type IRFunction,
  isGlobalValue,
  type LandingPadInst,
  type MDNode,
  MetadataKind,
} from '@tsllvm/ir-core';
import { type Fragment, type Label, NO_LABEL, type SectionSpec, type Streamer, SymbolType } from '@tsllvm/object';
import type { StackVariable } from '../dwarf/stack-variables.ts';
import { unsupported } from '../select/unsupported.ts';
import { ConstantEmitter } from './constant-emitter.ts';
import type { EmitContext } from './context.ts';
import type { FunctionDebugWriter } from './debug-writer.ts';
import { ExceptionTable } from './exception-table.ts';
import { LocationList } from './location-list.ts';
import { stripCasts } from './section-choice.ts';
import type { StackMapFrame, StackMapSite, StackMapTable } from './stack-maps.ts';
import { References } from './symbols.ts';

const JUMP_TABLE_ENTRY = 4;
const POINTER_BYTES = 8;
const MOST_PATCHABLE_NOPS = 65_535;

interface PoolEntry {
  readonly label: Label;
  readonly bytes: Uint8Array;
  alignment: number;
}

/**
 * Makes the fragment of one function: all that surrounds its instructions. Labels may be asked for at any time.
 * The instructions go to `out` between `beginBody` and `finish`.
 */
export class FunctionEmitter<S extends Streamer = Streamer> {
  readonly out: S;
  /** The function's section, for code that leaves it. */
  readonly section: SectionSpec;
  private readonly references: References;
  readonly debugInfo: FunctionDebugWriter | undefined;
  /** The start of the code, in a function that has a personality or may have stack maps. */
  start: Label = NO_LABEL;
  private patchSite: Label = NO_LABEL;
  private pool: Map<string, PoolEntry> | undefined;
  private readonly jumpTables: { readonly table: Label; readonly targets: readonly Label[] }[] = [];
  private exceptionTable: ExceptionTable | undefined;
  private locationList: LocationList | undefined;
  private readonly stackMapSites: [Label, StackMapSite][] = [];
  /** Set before `finish` in a function that has sites. */
  stackMapFrame: StackMapFrame | undefined;
  private hasUncoveredCall = false;
  /** Set by a body that ends its frame descriptions itself. */
  hasEndedFrame = false;

  constructor(
    private readonly context: EmitContext<S>,
    readonly fn: IRFunction,
    /** The function's position in its module. */
    readonly index: number,
    private readonly stackMaps?: StackMapTable,
  ) {
    this.out = context.target.out;
    this.out.begin(`${index}`);
    this.section = context.sections.forFunction(fn);
    this.references = new References(context.symbols);
    this.debugInfo = context.debugInfo?.beginFunction(fn, index, this.section);
  }

  /** The function's symbol. */
  get name(): string {
    return this.nameOf(this.fn);
  }

  nameOf(global: GlobalValue): string {
    return this.context.symbols.nameOf(global);
  }

  global(global: GlobalValue): Label {
    return this.references.inCode(global);
  }

  /** Whether code may reach the global at a fixed distance, without the global offset table. */
  isNear(global: GlobalValue): boolean {
    return this.context.rules.isNear(global, this.context.options);
  }

  /** The label for a name of the C library or of the compiler's run time. */
  runtimeSymbol(name: string): Label {
    return this.out.symbol(this.context.rules.symbolPrefix + name);
  }

  /** The label of the slot in which Windows leaves the address of what a DLL exports. */
  importSlot(global: GlobalValue): Label {
    return this.out.symbol(`__imp_${this.context.symbols.nameOf(global)}`);
  }

  /** The label of a block that a `blockaddress` names. Bind it where the block starts. */
  blockAddress(block: BasicBlock, owner: IRFunction = block.parent!): Label {
    return this.context.symbols.blockAddress(owner, block);
  }

  /** The label of read-only bytes, which the caller must not change afterwards. */
  constant(bytes: Uint8Array, alignment: number): Label {
    const key = bytes.join();
    this.pool ??= new Map();
    let entry = this.pool.get(key);
    if (entry === undefined) {
      entry = { label: this.out.newLabel('CPI'), bytes, alignment };
      this.pool.set(key, entry);
    }
    entry.alignment = Math.max(entry.alignment, alignment);
    return entry.label;
  }

  /** The label of a table with each target's distance from the table, in 32 bits. */
  jumpTable(targets: readonly Label[]): Label {
    const table = this.out.newLabel('JTI');
    this.jumpTables.push({ table, targets });
    return table;
  }

  private get exceptions(): ExceptionTable {
    this.exceptionTable ??= new ExceptionTable(this.fn.name);
    return this.exceptionTable;
  }

  /** The value of `llvm.eh.typeid.for`. */
  typeId(typeInfo: Constant): number {
    return this.exceptions.typeId(typeInfo);
  }

  landingPad(pad: Label, instruction: LandingPadInst): void {
    this.exceptions.addLandingPad(pad, instruction);
  }

  /** An invoke. Report these and plain calls in address order. */
  callSite(begin: Label, end: Label, pad: Label): void {
    this.exceptions.addCallSite(begin, end, pad, this.hasUncoveredCall, this.start);
    this.hasUncoveredCall = false;
  }

  /** A call that is not an invoke. Without this, an exception from it may end the program or go to a wrong pad. */
  plainCall(): void {
    this.hasUncoveredCall = true;
  }

  /** Records a site at the current place. */
  stackMapSite(site: StackMapSite): void {
    const label = this.out.newLabel('tmp');
    this.out.bind(label);
    this.stackMapSites.push([label, site]);
  }

  emitNops(bytes: number): void {
    const { target } = this.context;
    if (bytes > MOST_PATCHABLE_NOPS) throw unsupported(`more than ${MOST_PATCHABLE_NOPS} bytes to patch`, this.fn);
    target.writePatchableNops(Math.ceil(bytes / target.instructionAlignment));
  }

  /** The next instructions come from this DILocation. Null leaves the last one in force. */
  location(location: MDNode | null): void {
    if (location === null) return;
    this.debugInfo?.setLocation(location);
    if (this.context.options.listsLocations) this.locationList ??= new LocationList(this.out, this.fn);
    this.locationList?.add(location);
  }

  /** The frame is set up: a debugger may stop at the next location. */
  prologueEnd(): void {
    this.debugInfo?.endPrologue();
  }

  /** The variable's slot is at this offset from a register, which has its DWARF number. */
  stackVariable(variable: StackVariable, register: number, offset: number): void {
    this.debugInfo?.addStackVariable(variable, register, offset);
  }

  /** Compact unwind tables describe only the usual shapes of frame. */
  beginBody(hasUsualFrame = true): void {
    const { out, fn } = this;
    const { symbols, target } = this.context;
    const attributes = fn.attributes.fn;
    const isSmall = attributes.has(Attribute.OptimizeForSize) || attributes.has(Attribute.MinSize);
    const isExact = fn.section !== '' && fn.alignment > 0;
    out.switchSection(this.section);
    const symbol = symbols.define(fn);
    out.align(Math.max(fn.alignment, isSmall || isExact ? target.instructionAlignment : target.functionAlignment));
    out.setType(symbol, SymbolType.Function);
    const signature = fn.getMetadata(MetadataKind.FuncSanitize);
    if (signature !== null && out.format.hasAtoms) throw unsupported(`!func_sanitize on ${out.format.name}`, fn);
    this.emitData(fn.prefixData);
    this.emitPatchableNops('patchable-function-prefix');
    if (signature !== null) for (const word of [0, 1]) this.emitData(signature.valueAt(word) as Constant | null);
    symbols.bind(fn);
    if (fn.personality !== null || this.stackMaps !== undefined) {
      this.start = out.newLabel('begin');
      out.bind(this.start);
    }
    this.debugInfo?.begin();
    out.beginFrame(symbol, hasUsualFrame && this.context.options.omitCompactUnwind !== true);
    this.emitData(fn.prologueData);
  }

  /** The no-ops that an attribute asks for. Those of the entry go first in the body, but for a branch target's mark. */
  emitPatchableNops(attribute: 'patchable-function-prefix' | 'patchable-function-entry'): void {
    const count = Number(this.fn.attributes.fn.getString(attribute) ?? 0);
    if (!(count > 0)) return;
    if (count > MOST_PATCHABLE_NOPS) throw unsupported(`"${attribute}" of more than ${MOST_PATCHABLE_NOPS}`, this.fn);
    if (this.patchSite === NO_LABEL) {
      this.patchSite = this.out.newLabel('patch');
      this.out.bind(this.patchSite);
    }
    this.context.target.writePatchableNops(count);
  }

  private listPatchSite(): void {
    const { out } = this;
    const section = this.context.sections.forPatchSite(this.fn);
    if (section === undefined) return;
    out.switchSection(section);
    out.align(POINTER_BYTES);
    out.value(POINTER_BYTES, this.patchSite, NO_LABEL, 0, 0);
  }

  private emitData(data: Constant | null): void {
    const { module, target } = this.context;
    if (data !== null)
      new ConstantEmitter(this.out, module.dataLayout, this.references, target.stubModifier).emit(data, this.fn);
  }

  finish(): Fragment {
    const { out, fn } = this;
    const { symbols, sections } = this.context;
    for (const block of symbols.addressTakenBlocks(fn).keys()) {
      const label = this.blockAddress(block, fn);
      // A block that cannot be reached still has an address.
      if (!out.isBound(label)) out.bind(label);
      symbols.shareBetweenFragments(label);
    }
    const end = out.newLabel('end');
    out.bind(end);
    this.debugInfo?.end();
    out.setEnd(symbols.symbol(fn), end);
    if (this.exceptionTable?.isEmpty === false) this.endFrameWithExceptions(this.exceptionTable, end);
    else if (!this.hasEndedFrame) out.endFrame();

    for (const { table, targets } of this.jumpTables) {
      out.switchSection(sections.forJumpTables(fn, this.section));
      out.align(JUMP_TABLE_ENTRY);
      out.bind(table);
      for (const target of targets) out.value(JUMP_TABLE_ENTRY, target, table, 0, 0);
    }
    if (this.patchSite !== NO_LABEL) this.listPatchSite();
    if (this.stackMapSites.length > 0)
      this.stackMaps!.addFunction(fn, this.start, this.stackMapFrame!, this.stackMapSites);
    if (this.pool !== undefined) for (const entry of this.pool.values()) this.emitPoolEntry(entry);
    this.locationList?.emit();
    this.debugInfo?.emitTables?.();
    return out.finish();
  }

  private emitPoolEntry({ label, bytes, alignment }: PoolEntry): void {
    const { out } = this;
    out.switchSection(this.context.sections.forConstant(bytes.length, alignment));
    out.align(alignment);
    out.bind(label);
    if (!out.isText || bytes.length % 4 !== 0) {
      out.bytes(bytes);
      return;
    }
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    if (bytes.length === 8) out.integer(8, view.getBigInt64(0, true));
    else for (let at = 0; at < bytes.length; at += 4) out.integer(4, view.getInt32(at, true));
  }

  private endFrameWithExceptions(exceptions: ExceptionTable, end: Label): void {
    const { out, fn, index, references, context } = this;
    const personality = stripCasts(fn.personality!);
    if (!isGlobalValue(personality)) throw new DiagnosticError(`the personality of @${fn.name} must be a function`);
    if (this.hasUncoveredCall) exceptions.addTail(end);
    const writeTable = (slots: SectionSpec): void => exceptions.emit(out, this.start, references, slots);
    context.rules.endFrame(context, { fn, index, personality, references, writeTable });
  }
}
