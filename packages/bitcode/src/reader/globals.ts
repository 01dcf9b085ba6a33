import {
  type Comdat,
  ComdatSelection,
  DllStorage,
  GlobalAlias,
  GlobalIFunc,
  type GlobalValue,
  GlobalVariable,
  IRFunction,
  isConstant,
  ThreadLocalMode,
  TypeKind,
  UnnamedAddress,
  Visibility,
} from '@tsllvm/ir-core';
import { CODE_MODELS, decodeLinkage } from '../format/encodings.ts';
import {
  ADDRESS_SPACE_SHIFT,
  ALIAS_COLUMNS,
  FUNCTION_COLUMNS,
  IFUNC_COLUMNS,
  type SymbolColumns,
  VARIABLE_COLUMNS,
  VariableBit,
} from '../format/global-layouts.ts';
import { withAttributeTypes } from './attributes.ts';
import type { ReaderState } from './reader-state.ts';
import type { StringBlob } from './string-blob.ts';

/** Reads the records that declare globals. Their operands are constants that come later, so those wait. */
export class GlobalReader {
  readonly sections: string[] = [''];
  readonly collectors: string[] = [''];
  private readonly comdats: (Comdat | null)[] = [null];
  /** By their offset. A global of the same name takes the very string, whose hash is then known. */
  private readonly comdatNames = new Map<number, string>();
  /** In the order of their bodies. */
  readonly definitions: IRFunction[] = [];
  private readonly awaitedOperands: { global: GlobalValue; index: number; id: number }[] = [];

  constructor(
    private readonly state: ReaderState,
    private readonly strings: StringBlob,
  ) {}

  /** The string whose offset and size are the operands at `column`. */
  private stringAt(column: number): string {
    const { state } = this;
    const size = state.optional(column + 1);
    if (size === 0) return '';
    const start = state.optional(column);
    const known = this.comdatNames.get(start);
    if (known?.length === size && this.strings.isAscii) return known;
    return this.strings.slice(start, size) ?? state.fail('a name lies outside the string table');
  }

  readComdat(): void {
    const { state } = this;
    state.need(3, 'a comdat');
    const comdat = state.module.getOrInsertComdat(this.stringAt(0));
    comdat.selection = state.upTo(state.optional(2) - 1, ComdatSelection.SameSize, 'comdat selection');
    this.comdats.push(comdat);
    this.comdatNames.set(state.optional(0), comdat.name);
  }

  readVariable(): void {
    const { state } = this;
    const columns = VARIABLE_COLUMNS;
    state.need(columns.section + 1, 'a global variable');
    const type = state.type(state.optional(columns.valueType));
    const bits = state.optional(columns.bits);
    if ((bits & VariableBit.ExplicitType) === 0 || type.kind === TypeKind.Function || type.isVoid) {
      state.fail('a global variable has no valid type');
    }
    const variable = new GlobalVariable(type, this.stringAt(0), state.addressSpace(bits >> ADDRESS_SPACE_SHIFT));
    variable.isConstant = (bits & VariableBit.Constant) !== 0;
    variable.isExternallyInitialized = state.optional(columns.externallyInitialized) !== 0;
    variable.attributes = state.entry(state.attributeLists, state.optional(columns.attributes), 'attribute list').fn;
    variable.sanitizers = state.optional(columns.sanitizers) & 0xf;
    variable.codeModel = state.entry(CODE_MODELS, state.optional(columns.codeModel), 'code model');
    this.awaitOperand(variable, 0, state.optional(columns.initializer));
    this.declare(variable, columns);
  }

  readFunction(): void {
    const { state } = this;
    const columns = FUNCTION_COLUMNS;
    state.need(columns.visibility + 1, 'a function');
    const typeId = state.optional(columns.valueType);
    const hasAddressSpace = state.stream.length > columns.addressSpace;
    const addressSpace = hasAddressSpace
      ? state.optional(columns.addressSpace)
      : state.module.dataLayout.programAddressSpace;
    const fn = new IRFunction(state.functionType(typeId), this.stringAt(0), state.addressSpace(addressSpace));
    fn.callingConvention = state.upTo(state.optional(columns.callingConvention), 0x3ff, 'calling convention');
    fn.attributes = state.entry(state.attributeLists, state.optional(columns.attributes), 'attribute list');
    if (state.hasTypedPointers) fn.attributes = withAttributeTypes(state, fn.attributes, typeId);
    fn.gc = state.entry(this.collectors, state.optional(columns.gc), 'garbage collector');
    for (let index = 0; index < columns.operands.length; index++) {
      this.awaitOperand(fn, index, state.optional(columns.operands[index]));
    }
    if (state.optional(columns.isDeclaration) === 0) this.definitions.push(fn);
    this.declare(fn, columns);
  }

  readAliasOrIFunc(isAlias: boolean): void {
    const { state } = this;
    const columns = isAlias ? ALIAS_COLUMNS : IFUNC_COLUMNS;
    state.need(columns.linkage + 1, 'an alias or ifunc');
    const global = new (isAlias ? GlobalAlias : GlobalIFunc)(
      state.type(state.optional(columns.valueType)),
      this.stringAt(0),
      state.addressSpace(state.optional(columns.addressSpace)),
    );
    this.awaitedOperands.push({ global, index: 0, id: state.optional(columns.target) });
    this.declare(global, columns);
  }

  /** `encoded` is one more than a value's id, or 0 for none. */
  private awaitOperand(global: GlobalValue, index: number, encoded: number): void {
    if (encoded !== 0) this.awaitedOperands.push({ global, index, id: encoded - 1 });
  }

  private declare(global: GlobalValue, columns: SymbolColumns): void {
    const { state } = this;
    global.linkage = decodeLinkage(state.optional(columns.linkage));
    if (!global.hasLocalLinkage) {
      global.visibility = state.upTo(state.optional(columns.visibility), Visibility.Protected, 'visibility');
      global.dllStorage = state.upTo(state.optional(columns.dllStorage), DllStorage.Export, 'DLL storage class');
    }
    global.threadLocalMode = state.upTo(
      state.optional(columns.threadLocalMode),
      ThreadLocalMode.LocalExec,
      'thread-local mode',
    );
    global.unnamedAddress = state.upTo(
      state.optional(columns.unnamedAddress),
      UnnamedAddress.Local,
      'unnamed_addr kind',
    );
    global.dsoLocal = state.optional(columns.dsoLocal) !== 0;
    global.partition = this.stringAt(columns.partition);
    global.alignment = state.alignment(state.optional(columns.alignment));
    global.section = state.entry(this.sections, state.optional(columns.section), 'section');
    global.comdat = state.entry(this.comdats, state.optional(columns.comdat), 'comdat');
    state.addValue(state.module.add(global));
  }

  resolveOperands(): void {
    const state: ReaderState = this.state;
    for (const { global, index, id } of this.awaitedOperands) {
      const value = state.value(id);
      if (!isConstant(value)) state.fail(`@${global.name} is defined by something that is not a constant`);
      global.setOperand(index, value);
    }
  }
}
