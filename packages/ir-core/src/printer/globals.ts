// The definitions of functions, variables, aliases and ifuncs.
import { formatCallingConvention } from '../attributes/index.ts';
import { type BasicBlock, edgeSource } from '../model/basic-block.ts';
import type { DebugRecord } from '../model/debug-record.ts';
import type { IRFunction } from '../model/function.ts';
import {
  DLL_STORAGE_NAMES,
  type GlobalAlias,
  type GlobalIFunc,
  type GlobalVariable,
  LINKAGE_NAMES,
  Linkage,
  Sanitizer,
  THREAD_LOCAL_MODE_NAMES,
  ThreadLocalMode,
  UNNAMED_ADDRESS_NAMES,
  VISIBILITY_NAMES,
} from '../model/global-value.ts';
import { type Constant, type GlobalValue, ValueKind } from '../model/value.ts';
import { writeCodeAddressSpace, writeInstruction } from './instructions.ts';
import { writeAttachments, writeDebugRecord } from './metadata.ts';
import type { Printer } from './printer.ts';
import { LocalSlots } from './slots.ts';
import { writeGlobalName, writeLocalName, writeTypedValue, writeValue } from './values.ts';

/** In printing order. */
export const SANITIZER_KEYWORDS: readonly (readonly [Sanitizer, string])[] = [
  [Sanitizer.NoAddress, 'no_sanitize_address'],
  [Sanitizer.NoHardwareAddress, 'no_sanitize_hwaddress'],
  [Sanitizer.MemoryTag, 'sanitize_memtag'],
  [Sanitizer.AddressDynamicInit, 'sanitize_address_dyninit'],
];

const COMMENT_COLUMN = 50;
const PADDING = ' '.repeat(COMMENT_COLUMN);

function writeKeyword(out: Printer, keyword: string): void {
  if (keyword === '') return;
  out.space();
  out.ascii(keyword);
}

function writeStringProperty(out: Printer, prefix: string, value: string): void {
  if (value === '') return;
  out.ascii(prefix);
  out.quoted(value);
}

function writeLinkage(out: Printer, global: GlobalValue): void {
  const isExternal = global.kind === ValueKind.GlobalVariable && global.isDeclaration;
  if (global.linkage !== Linkage.External || isExternal) writeKeyword(out, LINKAGE_NAMES[global.linkage]);
  if (global.dsoLocal && !global.isImplicitlyDsoLocal) out.ascii(' dso_local');
  if (global.visibility) writeKeyword(out, VISIBILITY_NAMES[global.visibility]);
  if (global.kind === ValueKind.GlobalIFunc) return;
  writeKeyword(out, DLL_STORAGE_NAMES[global.dllStorage]);
  if (global.kind === ValueKind.Function) return;
  if (global.isThreadLocal) out.ascii(' thread_local');
  if (global.threadLocalMode > ThreadLocalMode.GeneralDynamic)
    out.ascii(`(${THREAD_LOCAL_MODE_NAMES[global.threadLocalMode]})`);
  writeKeyword(out, UNNAMED_ADDRESS_NAMES[global.unnamedAddress]);
}

function writeComdatAndAlignment(out: Printer, { comdat, name, alignment }: GlobalValue, separator: string): void {
  if (comdat !== null) out.ascii(`${separator}comdat`);
  if (comdat !== null && comdat.name !== name) {
    out.ascii('($');
    out.name(comdat.name);
    out.ascii(')');
  }
  if (alignment > 0) out.ascii(`${separator}align ${alignment}`);
}

function writeGlobalAttachments(out: Printer, global: GlobalValue, separator: string): void {
  writeAttachments(out, global.attachments, global.type.context.metadata.kindNames, separator);
}

/** With its line end. */
export function writeGlobal(out: Printer, global: GlobalValue): void {
  if (global.kind === ValueKind.Function) writeFunction(out, global);
  else {
    writeGlobalName(out, global);
    out.ascii(' =');
    writeLinkage(out, global);
    if (global.kind === ValueKind.GlobalVariable) writeVariable(out, global);
    else writeIndirectSymbol(out, global);
  }
  out.newline();
}

function writeVariable(out: Printer, variable: GlobalVariable): void {
  if (variable.type.addressSpace !== 0) out.ascii(` addrspace(${variable.type.addressSpace})`);
  if (variable.isExternallyInitialized) out.ascii(' externally_initialized');
  out.ascii(variable.isConstant ? ' constant ' : ' global ');
  out.type(variable.valueType);
  if (variable.initializer !== null) {
    out.space();
    writeValue(out, variable.initializer);
  }
  writeStringProperty(out, ', section ', variable.section);
  writeStringProperty(out, ', partition ', variable.partition);
  writeStringProperty(out, ', code_model ', variable.codeModel);
  if (variable.sanitizers !== 0) {
    for (const [bit, keyword] of SANITIZER_KEYWORDS) if (variable.sanitizers & bit) out.ascii(`, ${keyword}`);
  }
  writeComdatAndAlignment(out, variable, ', ');
  writeGlobalAttachments(out, variable, ', ');
  out.attributeGroup(variable.attributes);
}

function writeIndirectSymbol(out: Printer, symbol: GlobalAlias | GlobalIFunc): void {
  const target = symbol.operand(0);
  out.ascii(symbol.kind === ValueKind.GlobalAlias ? ' alias ' : ' ifunc ');
  out.type(symbol.valueType);
  out.comma();
  if (target?.kind === ValueKind.ConstantExpression) writeValue(out, target);
  else writeTypedValue(out, target);
  writeStringProperty(out, ', partition ', symbol.partition);
  writeGlobalAttachments(out, symbol, ', ');
}

function writeConstantProperty(out: Printer, prefix: string, value: Constant | null): void {
  if (value === null) return;
  out.ascii(prefix);
  writeTypedValue(out, value);
}

function writeFunction(out: Printer, fn: IRFunction): void {
  fn.materialize();
  const { attributes, isDeclaration } = fn;
  if (!attributes.fn.isEmpty) out.attributeComment(attributes.fn);
  out.ascii(isDeclaration ? 'declare' : 'define');
  if (isDeclaration) writeGlobalAttachments(out, fn, ' ');
  else out.locals = new LocalSlots(fn);
  writeLinkage(out, fn);
  if (fn.callingConvention !== 0) writeKeyword(out, formatCallingConvention(fn.callingConvention));
  out.attributes(attributes.result);
  out.space();
  out.type(fn.returnType);
  out.space();
  writeGlobalName(out, fn);
  out.ascii('(');
  for (const argument of fn.arguments) {
    if (argument.index > 0) out.comma();
    out.type(argument.type);
    out.attributes(attributes.parameter(argument.index));
    if (isDeclaration) continue;
    out.space();
    writeValue(out, argument);
  }
  if (fn.functionType.isVarArg) out.ascii(fn.arguments.length > 0 ? ', ...' : '...');
  out.ascii(')');
  writeKeyword(out, UNNAMED_ADDRESS_NAMES[fn.unnamedAddress]);
  writeCodeAddressSpace(out, fn);
  out.attributeGroup(attributes.fn);
  writeStringProperty(out, ' section ', fn.section);
  writeStringProperty(out, ' partition ', fn.partition);
  writeComdatAndAlignment(out, fn, ' ');
  writeStringProperty(out, ' gc ', fn.gc);
  writeConstantProperty(out, ' prefix ', fn.prefixData);
  writeConstantProperty(out, ' prologue ', fn.prologueData);
  writeConstantProperty(out, ' personality ', fn.personality);
  if (isDeclaration) return;
  writeGlobalAttachments(out, fn, ' ');
  out.ascii(' {');
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    if (block.previous !== null || block.name !== '') out.newline();
    writeBlock(out, block);
  }
  out.ascii('}');
}

function writeRecords(out: Printer, records: readonly DebugRecord[]): void {
  for (let index = 0; index < records.length; index++) {
    out.ascii('    ');
    writeDebugRecord(out, records[index]);
    out.newline();
  }
}

export function writeBlock(out: Printer, block: BasicBlock): void {
  const isEntry = block.parent !== null && block.previous === null;
  const lineStart = out.position;
  if (!isEntry || block.name !== '') {
    writeLocalName(out, block, block.parent);
    out.byte(0x3a);
  }
  if (!isEntry) {
    out.ascii(PADDING.slice(Math.min(out.position - lineStart, COMMENT_COLUMN - 1)));
    let count = 0;
    for (let use = block.firstUse; use !== null; use = use.next) {
      const predecessor = edgeSource(use);
      if (predecessor === null) continue;
      out.ascii(count++ === 0 ? '; preds = ' : ', ');
      writeValue(out, predecessor);
    }
    if (count === 0) out.ascii('; No predecessors!');
  }
  out.newline();
  for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
    if (instruction.debugRecords !== null) writeRecords(out, instruction.debugRecords);
    out.space();
    out.space();
    const start = out.position;
    writeInstruction(out, instruction);
    const comment = out.annotate?.(instruction);
    if (comment) out.text(`${PADDING.slice(Math.min(out.position - start + 2, COMMENT_COLUMN - 1))};${comment}`);
    out.newline();
  }
  if (block.trailingRecords !== null) writeRecords(out, block.trailingRecords);
}
