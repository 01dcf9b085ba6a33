// IR as assembly text, as `llvm-dis` prints it. Broken IR prints too, with markers such as `<badref>`.
import { isNode, type Metadata } from '../metadata/index.ts';
import type { DebugRecord } from '../model/debug-record.ts';
import type { IRFunction } from '../model/function.ts';
import type { Instruction } from '../model/instruction-types.ts';
import type { Module } from '../model/module.ts';
import { isGlobalValue, moduleOf, type Value, ValueKind } from '../model/value.ts';
import { bytesToText } from '../support/text.ts';
import { writeBlock, writeGlobal } from './globals.ts';
import { writeInstruction } from './instructions.ts';
import { writeDebugRecord, writeMetadata, writeNodeDefinition } from './metadata.ts';
import { printModuleToChunks } from './module.ts';
import { Printer } from './printer.ts';
import { isPrintedInPlace } from './slots.ts';
import { writeTypedValue, writeValue } from './values.ts';

export { SANITIZER_KEYWORDS } from './globals.ts';
export { TAIL_CALL_KEYWORDS } from './instructions.ts';
export { type PrintOptions, printModuleToChunks } from './module.ts';
export { findStructs } from './struct-finder.ts';
export { FLAG_KEYWORDS } from './values.ts';

export function printModule(module: Module): string {
  return printModuleToChunks(module)
    .map((chunk) => bytesToText(chunk))
    .join('');
}

/**
 * Prints parts of one module. It numbers each function once, so use one of these rather than `printValue` and its
 * like to print many parts, and make another after changing the IR.
 */
export class PartPrinter {
  private text = '';
  private readonly out: Printer;

  constructor(module: Module | null) {
    this.out = new Printer(module, (chunk) => {
      this.text += bytesToText(chunk);
    });
  }

  private take(): string {
    this.out.flush();
    const { text } = this;
    this.text = '';
    return text;
  }

  /** The definition of a global, block or instruction; any other value with its type. */
  value(value: Value): string {
    if (isGlobalValue(value)) writeGlobal(this.out, value);
    else if (value.kind === ValueKind.BasicBlock) writeBlock(this.out, value);
    else if (value.kind === ValueKind.Instruction) writeInstruction(this.out, value);
    else writeTypedValue(this.out, value);
    return this.take();
  }

  /** As an instruction would refer to the value: `%x`, or `i32 %x`. */
  operand(value: Value, withType = false): string {
    (withType ? writeTypedValue : writeValue)(this.out, value);
    return this.take();
  }

  /** The definition of a node; other metadata as an operand. */
  metadata(metadata: Metadata): string {
    if (isNode(metadata) && !isPrintedInPlace(metadata)) writeNodeDefinition(this.out, metadata);
    else writeMetadata(this.out, metadata);
    return this.take();
  }

  debugRecord(record: DebugRecord): string {
    writeDebugRecord(this.out, record);
    return this.take();
  }
}

/** See `PartPrinter.value`. */
export function printValue(value: Value): string {
  return new PartPrinter(moduleOf(value)).value(value);
}

export function printFunction(fn: IRFunction): string {
  return printValue(fn);
}

/** With no indentation or line end. */
export function printInstruction(instruction: Instruction): string {
  return printValue(instruction);
}

/** See `PartPrinter.operand`. */
export function printOperand(value: Value, withType = false): string {
  return new PartPrinter(moduleOf(value)).operand(value, withType);
}

/** See `PartPrinter.metadata`. */
export function printMetadata(metadata: Metadata, module: Module | null = null): string {
  return new PartPrinter(module).metadata(metadata);
}

export function printDebugRecord(record: DebugRecord, module: Module | null = null): string {
  return new PartPrinter(module).debugRecord(record);
}
