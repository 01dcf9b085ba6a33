// Keeping the locations of source variables as the values that hold them change.

import {
  type AllocaInst,
  type BasicBlock,
  type Context,
  DebugRecord,
  DebugRecordKind,
  DW_ATE,
  DW_OP,
  fragmentOf,
  type Instruction,
  type IRFunction,
  isBinaryInst,
  MDKind,
  type MDNode,
  MetadataKind,
  Opcode,
  poison,
  type Scalar,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { constantOffsetOf, MAX_OFFSET } from '../analysis/memory/pointers.ts';
import { integerOf, layoutOf, widthOf } from '../analysis/value/match.ts';

/** Values do not know the records that name them, so these are sought only this far after the definition. */
const MAX_RECORD_DISTANCE = 48;
const MAX_EXPRESSION_SIZE = 64;

const DWARF_OPERATIONS: ReadonlyMap<Opcode, number> = new Map([
  [Opcode.Mul, DW_OP.mul],
  [Opcode.SDiv, DW_OP.div],
  [Opcode.And, DW_OP.and],
  [Opcode.Or, DW_OP.or],
  [Opcode.Xor, DW_OP.xor],
  [Opcode.Shl, DW_OP.shl],
]);

function offsetOperations(offset: number): Scalar[] {
  return offset === 0 ? [] : offset > 0 ? [DW_OP.plus_uconst, offset] : [DW_OP.constu, -offset, DW_OP.minus];
}

/** The DWARF that computes an instruction from its first operand, if there is some. */
export function salvageOperations(instruction: Instruction): Scalar[] | null {
  if (instruction.type.kind === TypeKind.Vector || instruction.operandCount === 0) return null;
  switch (instruction.opcode) {
    case Opcode.BitCast:
    case Opcode.PtrToInt:
    case Opcode.IntToPtr:
    case Opcode.Freeze:
      return [];
    case Opcode.Trunc:
    case Opcode.ZExt:
    case Opcode.SExt: {
      const encoding = instruction.opcode === Opcode.SExt ? DW_ATE.signed : DW_ATE.unsigned;
      return [
        DW_OP.LLVM_convert,
        widthOf(instruction.value),
        encoding,
        DW_OP.LLVM_convert,
        widthOf(instruction),
        encoding,
      ];
    }
    case Opcode.GetElementPtr: {
      const offset = constantOffsetOf(instruction, layoutOf(instruction));
      return Number.isNaN(offset) ? null : offsetOperations(offset);
    }
    default: {
      const constant = isBinaryInst(instruction) ? integerOf(instruction.right) : null;
      if (constant === null || Math.abs(constant.number) >= MAX_OFFSET) return null;
      if (instruction.opcode === Opcode.Add) return offsetOperations(constant.number);
      if (instruction.opcode === Opcode.Sub) return offsetOperations(-constant.number);
      const operation = DWARF_OPERATIONS.get(instruction.opcode);
      return operation === undefined || constant.number < 0 ? null : [DW_OP.constu, constant.number, operation];
    }
  }
}

/** The one value that a record names, if it names one. */
export function recordValue(record: DebugRecord): Value | null {
  return record.location?.kind === MDKind.Value ? record.location.value : null;
}

/** The operations of an expression, without its fragment. */
export function withoutFragment(expression: MDNode): readonly Scalar[] {
  return fragmentOf(expression) === null ? expression.scalars : expression.scalars.slice(0, -3);
}

function prependOperations(context: Context, record: DebugRecord, operations: readonly Scalar[]): boolean {
  const expression = record.expression as MDNode;
  const body = withoutFragment(expression);
  if (body.length > MAX_EXPRESSION_SIZE || body[0] === DW_OP.LLVM_entry_value || body[0] === DW_OP.LLVM_arg)
    return false;
  const isComputed = record.kind !== DebugRecordKind.Declare && operations.length > 0 && body.length === 0;
  const fragment = expression.scalars.slice(body.length);
  record.expression = context.metadata.expression([
    ...operations,
    ...body,
    ...(isComputed ? [DW_OP.stack_value] : []),
    ...fragment,
  ]);
  return true;
}

/** Before a dead instruction is erased: makes the records that name it compute it from its operand instead. */
export function salvageDebugRecords(instruction: Instruction): void {
  if (instruction.handle === null || instruction.parent === null) return;
  const operations = salvageOperations(instruction);
  if (operations === null) return;
  const context = instruction.type.context;
  let later: Instruction | null = instruction;
  for (let budget = MAX_RECORD_DISTANCE; later !== null && budget > 0; budget--, later = later.next) {
    for (const record of later.debugRecords ?? []) {
      if (recordValue(record) !== instruction || !prependOperations(context, record, operations)) continue;
      record.location = context.metadata.ofValue(instruction.operand(0));
    }
  }
}

/** Puts a record before `position`: after those already there, or with `isFirst` before them. */
export function insertRecord(record: DebugRecord, position: Instruction, isFirst = false): void {
  if (position.debugRecords === null) position.debugRecords = [record];
  else if (isFirst) position.debugRecords.unshift(record);
  else position.debugRecords.push(record);
}

/** A `#dbg_declare`, with the instruction that it stood before when it was found. */
export interface Declaration {
  readonly record: DebugRecord;
  readonly position: Instruction;
}

/** Takes out of the function the declarations of the chosen allocas. */
export function takeDeclarations(
  fn: IRFunction,
  isChosen: (alloca: AllocaInst) => boolean,
): Map<AllocaInst, Declaration[]> {
  const found = new Map<AllocaInst, Declaration[]>();
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let position = block.first; position !== null; position = position.next) {
      if (position.debugRecords === null) continue;
      const kept: DebugRecord[] = [];
      for (const record of position.debugRecords) {
        const address = record.kind === DebugRecordKind.Declare ? recordValue(record) : null;
        if (address?.opcode !== Opcode.Alloca || !isChosen(address)) kept.push(record);
        else if (found.has(address)) found.get(address)!.push({ record, position });
        else found.set(address, [{ record, position }]);
      }
      position.debugRecords = kept.length === 0 ? null : kept;
    }
  }
  return found;
}

/** The `#dbg_value` saying that the variable of a declaration now has `value`. */
export function valueRecord(declaration: DebugRecord, value: Value): DebugRecord {
  const metadata = value.type.context.metadata;
  const location = declaration.debugLocation as MDNode;
  const line = metadata.location(0, 0, location.scope!, location.inlinedAt);
  // An expression that starts by loading through the slot describes memory, and still does so from the value.
  const expression = declaration.expression as MDNode;
  const body = withoutFragment(expression);
  const isDescribable = body.length === 0 || (body.length === 1 && body[0] === DW_OP.deref);
  return new DebugRecord(
    DebugRecordKind.Value,
    metadata.ofValue(isDescribable ? value : poison(value.type)),
    declaration.variable,
    expression,
    line,
  );
}

export function recordsOf(instructions: readonly Instruction[]): DebugRecord[] {
  return instructions.flatMap(({ debugRecords }) => debugRecords ?? []);
}

export function hasDebugInfo(block: BasicBlock): boolean {
  return block.parent!.getMetadata(MetadataKind.Dbg) !== null;
}

/** Records to say that the variables which are assigned just before these instructions are unknown. */
export function forgettingRecords(instructions: readonly Instruction[]): DebugRecord[] {
  if (instructions.length === 0) return [];
  const { metadata, i1 } = instructions[0].type.context;
  const forgotten = new Map<string, DebugRecord>();
  for (const { kind, variable, expression, debugLocation } of recordsOf(instructions)) {
    if (kind !== DebugRecordKind.Value && kind !== DebugRecordKind.Assign) continue;
    const { scalars } = expression as MDNode;
    const fragment = metadata.expression(scalars.slice(withoutFragment(expression as MDNode).length));
    const record = new DebugRecord(
      DebugRecordKind.Value,
      metadata.ofValue(poison(i1)),
      variable,
      fragment,
      debugLocation,
    );
    forgotten.set(`${variable.id} ${fragment.id} ${(debugLocation as MDNode).inlinedAt?.id}`, record);
  }
  return [...forgotten.values()];
}

/** For blocks that a path no longer runs on its way to `next`, where it would show their variables with the old values. */
export function skipAssignments(blocks: readonly BasicBlock[], next: BasicBlock): void {
  const position = hasDebugInfo(next) ? next.firstInsertionPoint : null;
  if (position === null) return;
  for (const record of forgettingRecords(blocks.flatMap(({ instructions }) => instructions)))
    insertRecord(record, position, true);
}

/**
 * For blocks that are about to be copied. A record elsewhere that names one of their values would go on naming the
 * original, on the paths through the copy too, so it names nothing.
 */
export function confineRecords(blocks: readonly BasicBlock[]): void {
  if (!hasDebugInfo(blocks[0])) return;
  const { metadata } = blocks[0].context;
  const instructions = blocks.flatMap((block) => block.instructions);
  const named = recordsOf(instructions).map((record) => [record, recordValue(record)] as const);
  for (const instruction of instructions) forgetDebugValue(instruction);
  for (const [record, value] of named) if (value !== null) record.location = metadata.ofValue(value);
}

/** For an instruction whose result has been changed in place: a variable that it held no longer has that value. */
export function forgetDebugValue(instruction: Instruction): void {
  if (instruction.handle !== null) instruction.moveHandlesTo(poison(instruction.type));
}

/** Repeats the records of `original` before `position`, with the values that stand for its own there. */
export function copyRecords(original: Instruction, position: Instruction, copyOf: (value: Value) => Value): void {
  for (const record of original.debugRecords ?? []) {
    const [copy, value] = [record.clone(), recordValue(record)];
    if (value !== null) copy.location = position.type.context.metadata.ofValue(copyOf(value));
    insertRecord(copy, position);
  }
}
