import {
  type Comdat,
  type GlobalAlias,
  type GlobalIFunc,
  type GlobalValue,
  type GlobalVariable,
  type IRFunction,
  ValueKind,
} from '@tsllvm/ir-core';
import { ModuleCode } from '../format/codes.ts';
import { CODE_MODELS, encodeAlignment, LINKAGE_CODES } from '../format/encodings.ts';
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
import { StringTable } from './string-table.ts';
import type { WriterState } from './writer-state.ts';

/** In the string table. */
type Place = readonly [offset: number, size: number];

/** Writes the records that declare globals, and before each those of any section, collector or comdat it is first to use. */
export class GlobalWriter {
  readonly strings: StringTable = new StringTable();
  private readonly places = new Map<string, Place>();
  // These count from 1.
  private readonly sections = new Map<string, number>();
  private readonly collectors = new Map<string, number>();
  private readonly comdats = new Map<Comdat, number>();
  private readonly record = new Int32Array(NO_COLUMN + 1);

  constructor(private readonly state: WriterState) {}

  write(): void {
    for (const global of this.state.module.globalValues) {
      this.record.fill(0);
      if (global.kind === ValueKind.Function) this.writeFunction(global);
      else if (global.kind === ValueKind.GlobalVariable) this.writeVariable(global);
      else this.writeAliasOrIFunc(global);
    }
  }

  private append(text: string): Place {
    return [this.strings.size, this.strings.append(text)];
  }

  /** For text that may come again. */
  private placeOf(text: string): Place {
    if (!this.places.has(text)) this.places.set(text, this.append(text));
    return this.places.get(text)!;
  }

  private nameNumber(names: Map<string, number>, code: ModuleCode, name: string): number {
    if (name === '') return 0;
    if (!names.has(name)) {
      names.set(name, names.size + 1);
      this.state.stream.emitText(code, name);
    }
    return names.get(name)!;
  }

  private comdatNumber(global: GlobalValue, place: Place): number {
    const { comdat } = global;
    if (comdat === null) return 0;
    let number = this.comdats.get(comdat);
    if (number !== undefined) return number;
    const { stream } = this.state;
    // A comdat is nearly always named after its first member, and shares its string.
    const [offset, size] = comdat.name === global.name ? place : this.placeOf(comdat.name);
    number = this.comdats.size + 1;
    this.comdats.set(comdat, number);
    stream.push(offset);
    stream.push(size);
    stream.push(comdat.selection + 1);
    stream.emit(ModuleCode.Comdat);
    return number;
  }

  /** One more than the number of a global's operand, or 0 if it has none. */
  private operandNumber(global: GlobalValue, index: number): number {
    const operand = global.operand(index);
    return operand === null ? 0 : this.state.constants.of(operand) + 1;
  }

  private writeVariable(variable: GlobalVariable): void {
    const { record, state } = this;
    const columns = VARIABLE_COLUMNS;
    const constantBit = variable.isConstant ? VariableBit.Constant : 0;
    record[columns.bits] = (variable.type.addressSpace << ADDRESS_SPACE_SHIFT) | VariableBit.ExplicitType | constantBit;
    record[columns.initializer] = this.operandNumber(variable, 0);
    record[columns.externallyInitialized] = Number(variable.isExternallyInitialized);
    record[columns.attributes] = state.attributes.of(variable.context.attributes.list(variable.attributes));
    record[columns.sanitizers] = variable.sanitizers;
    record[columns.codeModel] = CODE_MODELS.indexOf(variable.codeModel);
    this.emit(ModuleCode.GlobalVariable, variable, columns, columns.comdat + 1);
  }

  private writeFunction(fn: IRFunction): void {
    const { record } = this;
    const columns = FUNCTION_COLUMNS;
    record[columns.callingConvention] = fn.callingConvention;
    record[columns.isDeclaration] = Number(fn.isDeclaration);
    record[columns.attributes] = this.state.attributes.of(fn.attributes);
    record[columns.gc] = this.nameNumber(this.collectors, ModuleCode.GcName, fn.gc);
    for (let index = 0; index < columns.operands.length; index++)
      record[columns.operands[index]] = this.operandNumber(fn, index);
    record[columns.addressSpace] = fn.type.addressSpace;
    this.emit(ModuleCode.Function, fn, columns, columns.addressSpace + 1);
  }

  private writeAliasOrIFunc(global: GlobalAlias | GlobalIFunc): void {
    const isAlias = global.kind === ValueKind.GlobalAlias;
    const columns = isAlias ? ALIAS_COLUMNS : IFUNC_COLUMNS;
    this.record[columns.addressSpace] = global.type.addressSpace;
    this.record[columns.target] = this.operandNumber(global, 0) - 1;
    this.emit(isAlias ? ModuleCode.Alias : ModuleCode.IFunc, global, columns, columns.partition);
  }

  /** Zeros at the end are left out, down to `shortest` operands: to LLVM a shorter record means other defaults. */
  private emit(code: ModuleCode, global: GlobalValue, columns: SymbolColumns, shortest: number): void {
    const { record } = this;
    const { stream, types } = this.state;
    const place = this.append(global.name);
    record[0] = place[0];
    record[1] = place[1];
    if (global.partition !== '') record.set(this.placeOf(global.partition), columns.partition);
    record[columns.valueType] = types.of(global.valueType);
    record[columns.linkage] = LINKAGE_CODES[global.linkage];
    record[columns.visibility] = global.visibility;
    record[columns.dllStorage] = global.dllStorage;
    record[columns.threadLocalMode] = global.threadLocalMode;
    record[columns.unnamedAddress] = global.unnamedAddress;
    record[columns.dsoLocal] = Number(global.dsoLocal);
    record[columns.alignment] = encodeAlignment(global.alignment);
    record[columns.section] = this.nameNumber(this.sections, ModuleCode.SectionName, global.section);
    record[columns.comdat] = this.comdatNumber(global, place);
    let length = NO_COLUMN;
    while (length > shortest && record[length - 1] === 0) length--;
    stream.pushAll(record.subarray(0, length));
    stream.emit(code);
  }
}
