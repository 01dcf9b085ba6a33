import {
  DIFlag,
  DW_OP,
  DW_TAG,
  FIXED_KIND_NAMES,
  type Field,
  FieldType,
  FixedPointKind,
  isValidExpression,
  MDKind,
  type MDNode,
  type Metadata,
  operationSize,
  SPELLINGS,
  type Spelling,
  schemaOf,
} from '../metadata/index.ts';
import type { Attachments } from '../model/attachments.ts';
import { DEBUG_RECORD_NAMES, type DebugRecord, DebugRecordKind } from '../model/debug-record.ts';
import { ValueKind } from '../model/value.ts';
import type { Printer } from './printer.ts';
import { isPrintedInPlace } from './slots.ts';
import { writeTypedValue } from './values.ts';

/** Metadata as an operand. */
export function writeMetadata(out: Printer, metadata: Metadata | null): void {
  if (metadata === null) out.ascii('null');
  else if (metadata.kind === MDKind.Value) writeTypedValue(out, metadata.value);
  else if (metadata.kind === MDKind.String) {
    out.byte(0x21);
    out.quoted(metadata.text);
  } else if (isPrintedInPlace(metadata)) writeContents(out, metadata);
  else {
    out.byte(0x21);
    out.integer(out.slots.ofNode(metadata));
  }
}

export function writeAttachments(
  out: Printer,
  attachments: Attachments,
  kindNames: readonly string[],
  separator: string,
): void {
  for (let index = 0; index < attachments.length; index++) {
    const { kind, node } = attachments[index];
    out.ascii(separator);
    out.byte(0x21);
    if (kind < FIXED_KIND_NAMES.length) out.ascii(FIXED_KIND_NAMES[kind]);
    else out.metadataName(kindNames[kind] ?? `<unknown kind #${kind}>`);
    out.space();
    writeMetadata(out, node);
  }
}

export function writeDebugRecord(out: Printer, record: DebugRecord): void {
  const field = (metadata: Metadata | null): void => {
    writeMetadata(out, metadata);
    out.comma();
  };
  out.ascii('#dbg_');
  out.ascii(DEBUG_RECORD_NAMES[record.kind]);
  out.byte(0x28);
  if (record.kind !== DebugRecordKind.Label) field(record.location);
  field(record.variable);
  if (record.kind !== DebugRecordKind.Label) field(record.expression);
  if (record.kind === DebugRecordKind.Assign) {
    field(record.assignId);
    field(record.address);
    field(record.addressExpression);
  }
  writeMetadata(out, record.debugLocation);
  out.byte(0x29);
}

/** `!7 = ...` */
export function writeNodeDefinition(out: Printer, node: MDNode): void {
  writeMetadata(out, node);
  out.ascii(node.isDistinct ? ' = distinct ' : ' = ');
  writeContents(out, node);
}

function writeOperands(out: Printer, node: MDNode, start: number): void {
  for (let index = start; index < node.operands.length; index++) {
    if (index > start) out.comma();
    writeMetadata(out, node.operands[index]);
  }
}

function writeContents(out: Printer, node: MDNode): void {
  if (node.kind === MDKind.Tuple) {
    out.ascii('!{');
    writeOperands(out, node, 0);
    out.byte(0x7d);
    return;
  }
  const { name, fields } = schemaOf(node.kind);
  out.byte(0x21);
  out.ascii(name);
  out.byte(0x28);
  if (node.kind === MDKind.DIExpression) writeExpression(out, node);
  else if (node.kind === MDKind.DIArgList) writeOperands(out, node, 0);
  let isFirst = true;
  for (let index = 0; index < fields.length; index++) {
    const field = fields[index];
    if (!isPrinted(node, field)) continue;
    if (!isFirst) out.comma();
    isFirst = false;
    out.ascii(field.label);
    out.byte(0x3a);
    out.space();
    if (field.isOperand) writeOperandField(out, node, field);
    else writeScalarField(out, node, field);
  }
  if (node.kind === MDKind.GenericDINode && node.operands.length > 1) {
    out.ascii(', operands: {');
    writeOperands(out, node, 1);
    out.byte(0x7d);
  }
  out.byte(0x29);
}

function isPrinted(node: MDNode, field: Field): boolean {
  // LLVM leaves out a required field that is zero or empty, and then cannot read its own text.
  if (field.isAlwaysPrinted || field.isRequired) return true;
  if (field.isOperand) {
    const operand = node.operands[field.slot];
    if (operand === null) return false;
    if (field.type === FieldType.String) return field.name === 'source' || node.stringAt(field.slot) !== '';
    if (field.type !== FieldType.Size || operand.kind !== MDKind.Value) return true;
    return operand.value.kind !== ValueKind.ConstantInt || operand.value.number !== 0;
  }
  const isSet = node.scalars[field.slot] !== field.default;
  return node.kind === MDKind.DILocation ? isSet : (isPrintedByRule(node, field) ?? isSet);
}

/** For the fields whose presence depends on another. */
function isPrintedByRule(node: MDNode, field: Field): boolean | undefined {
  switch (field.name) {
    case 'bitWidth':
    case 'macinfoType':
      return false;
    case 'virtualIndex':
      return (node.spFlags & 3) !== 0 || undefined;
    case 'language':
      return node.sourceLanguageName === 0;
    case 'factor':
      return node.fixedPointKind === FixedPointKind.Rational ? false : undefined;
    case 'numerator':
    case 'denominator':
      return node.fixedPointKind === FixedPointKind.Rational;
    case 'ptrAuthIsAddressDiscriminated':
    case 'ptrAuthIsaPointer':
    case 'ptrAuthAuthenticatesNullValues':
      return node.tag === DW_TAG.LLVM_ptrauth_type || undefined;
    default:
      return undefined;
  }
}

function writeOperandField(out: Printer, node: MDNode, field: Field): void {
  const operand = node.operands[field.slot];
  if (field.type === FieldType.String) {
    out.quoted(node.stringAt(field.slot) ?? '');
    return;
  }
  const isWrittenAsNumber =
    field.type === FieldType.Size || (field.type === FieldType.Bound && node.kind !== MDKind.DISubrangeType);
  if (isWrittenAsNumber && operand !== null) {
    if (node.kind === MDKind.DIGenericSubrange) {
      if (operand.kind === MDKind.DIExpression && operand.scalars.length === 2 && operand.scalars[0] === DW_OP.consts) {
        out.integer(BigInt.asIntN(64, BigInt(operand.scalars[1])));
        return;
      }
    } else if (operand.kind === MDKind.Value && operand.value.kind === ValueKind.ConstantInt) {
      out.integer(field.type === FieldType.Size ? operand.value.unsigned : operand.value.signed);
      return;
    }
  }
  writeMetadata(out, operand);
}

function writeScalarField(out: Printer, node: MDNode, field: Field): void {
  const value = node.scalars[field.slot];
  if (field.type === FieldType.Boolean) out.ascii(value === 0 ? 'false' : 'true');
  else if (field.type === FieldType.Enumeration) out.ascii(field.spelling!.nameOf(Number(value)) ?? String(value));
  else if (field.type === FieldType.Flags) writeDebugFlags(out, Number(value), field.spelling!);
  else out.integer(value);
}

/** The members of `DIFlag` that are not single bits, each with the mask of its group. */
const COMPOUND_FLAGS: readonly number[] = [DIFlag.Public, DIFlag.VirtualInheritance, DIFlag.IndirectVirtualBase];

function writeDebugFlags(out: Printer, flags: number, spelling: Spelling): void {
  let left = flags;
  const take = (bits: number): void => {
    const name = bits === 0 ? undefined : spelling.nameOf(bits);
    if (name === undefined) return;
    if (left !== flags) out.ascii(' | ');
    out.ascii(name);
    left = (left & ~bits) >>> 0;
  };
  if (spelling === SPELLINGS.flags) {
    for (const mask of COMPOUND_FLAGS)
      if (mask !== DIFlag.IndirectVirtualBase || (left & mask) === mask) take(left & mask);
  }
  for (let rest = left | 0; rest !== 0; rest &= rest - 1) take(rest & -rest);
  if (left === 0 && flags !== 0) return;
  if (left !== flags) out.ascii(' | ');
  out.integer(left);
}

function writeExpression(out: Printer, expression: MDNode): void {
  const elements = expression.scalars;
  const isValid = isValidExpression(expression);
  for (let at = 0, operationStart = 0, next = 0; at < elements.length; at++) {
    if (at > 0) out.comma();
    let spelling: Spelling | null = null;
    if (isValid && at === next) {
      operationStart = at;
      next += operationSize(elements[at]);
      spelling = SPELLINGS.operation;
    } else if (isValid && elements[operationStart] === DW_OP.LLVM_convert && at === operationStart + 2)
      spelling = SPELLINGS.encoding;
    out.ascii(spelling?.nameOf(Number(elements[at])) ?? String(elements[at]));
  }
}
