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
  NO_COLUMN,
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

  /** The operands of a global's record, with zero for each that it leaves out. */
  private record(shortest: number, what: string): Int32Array {
    const { operands, length } = this.state.stream;
    this.state.need(shortest, what);
    for (let column = Math.min(length, NO_COLUMN); column <= NO_COLUMN; column++) operands[column] = 0;
    return operands;
  }

  /** The string whose offset and size are the operands at `column`. */
  private stringAt(record: Int32Array, column: number): string {
    const { state } = this;
    const size = record[column + 1];
    if (size === 0) return '';
    const start = record[column];
    const known = this.comdatNames.get(start);
    if (known?.length === size && this.strings.isAscii) return known;
    return this.strings.slice(start, size) ?? state.fail('a name lies outside the string table');
  }

  readComdat(): void {
    const { state } = this;
    state.need(3, 'a comdat');
    const record = state.stream.operands;
    const comdat = state.module.getOrInsertComdat(this.stringAt(record, 0));
    comdat.selection = state.upTo(record[2] - 1, ComdatSelection.SameSize, 'comdat selection');
    this.comdats.push(comdat);
    this.comdatNames.set(record[0], comdat.name);
  }

  readVariable(): void {
    const { state } = this;
    const columns = VARIABLE_COLUMNS;
    const record = this.record(columns.section + 1, 'a global variable');
    const type = state.type(record[columns.valueType]);
    const bits = record[columns.bits];
    if ((bits & VariableBit.ExplicitType) === 0 || type.kind === TypeKind.Function || type.isVoid) {
      state.fail('a global variable has no valid type');
    }
    const variable = new GlobalVariable(
      type,
      this.stringAt(record, 0),
      state.addressSpace(bits >> ADDRESS_SPACE_SHIFT),
    );
    variable.isConstant = (bits & VariableBit.Constant) !== 0;
    variable.isExternallyInitialized = record[columns.externallyInitialized] !== 0;
    variable.attributes = state.entry(state.attributeLists, record[columns.attributes], 'attribute list').fn;
    variable.sanitizers = record[columns.sanitizers] & 0xf;
    variable.codeModel = state.entry(CODE_MODELS, record[columns.codeModel], 'code model');
    this.awaitOperand(variable, 0, record[columns.initializer]);
    this.declare(variable, record, columns);
  }

  readFunction(): void {
    const { state } = this;
    const columns = FUNCTION_COLUMNS;
    const record = this.record(columns.visibility + 1, 'a function');
    const typeId = record[columns.valueType];
    const hasAddressSpace = state.stream.length > columns.addressSpace;
    const addressSpace = hasAddressSpace ? record[columns.addressSpace] : state.module.dataLayout.programAddressSpace;
    const fn = new IRFunction(state.functionType(typeId), this.stringAt(record, 0), state.addressSpace(addressSpace));
    fn.callingConvention = state.upTo(record[columns.callingConvention], 0x3ff, 'calling convention');
    fn.attributes = state.entry(state.attributeLists, record[columns.attributes], 'attribute list');
    if (state.hasTypedPointers) fn.attributes = withAttributeTypes(state, fn.attributes, typeId);
    fn.gc = state.entry(this.collectors, record[columns.gc], 'garbage collector');
    for (let index = 0; index < columns.operands.length; index++) {
      this.awaitOperand(fn, index, record[columns.operands[index]]);
    }
    if (record[columns.isDeclaration] === 0) this.definitions.push(fn);
    this.declare(fn, record, columns);
  }

  readAliasOrIFunc(isAlias: boolean): void {
    const { state } = this;
    const columns = isAlias ? ALIAS_COLUMNS : IFUNC_COLUMNS;
    const record = this.record(columns.linkage + 1, 'an alias or ifunc');
    const global = new (isAlias ? GlobalAlias : GlobalIFunc)(
      state.type(record[columns.valueType]),
      this.stringAt(record, 0),
      state.addressSpace(record[columns.addressSpace]),
    );
    this.awaitedOperands.push({ global, index: 0, id: record[columns.target] });
    this.declare(global, record, columns);
  }

  /** `encoded` is one more than a value's id, or 0 for none. */
  private awaitOperand(global: GlobalValue, index: number, encoded: number): void {
    if (encoded !== 0) this.awaitedOperands.push({ global, index, id: encoded - 1 });
  }

  private declare(global: GlobalValue, record: Int32Array, columns: SymbolColumns): void {
    const { state } = this;
    global.linkage = decodeLinkage(record[columns.linkage]);
    if (!global.hasLocalLinkage) {
      global.visibility = state.upTo(record[columns.visibility], Visibility.Protected, 'visibility');
      global.dllStorage = state.upTo(record[columns.dllStorage], DllStorage.Export, 'DLL storage class');
    }
    global.threadLocalMode = state.upTo(
      record[columns.threadLocalMode],
      ThreadLocalMode.LocalExec,
      'thread-local mode',
    );
    global.unnamedAddress = state.upTo(record[columns.unnamedAddress], UnnamedAddress.Local, 'unnamed_addr kind');
    global.dsoLocal = record[columns.dsoLocal] !== 0;
    if (record[columns.partition + 1] !== 0) global.partition = this.stringAt(record, columns.partition);
    global.alignment = state.alignment(record[columns.alignment]);
    global.section = state.entry(this.sections, record[columns.section], 'section');
    global.comdat = state.entry(this.comdats, record[columns.comdat], 'comdat');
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
