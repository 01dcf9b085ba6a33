// LLVM once allowed nearly any instruction as a constant expression. Readers still build those, and what does not
// fold is then turned into instructions before each use.

import { buildConstantExpression, foldBinary, foldCast, foldCompare, membersOf } from '../fold/index.ts';
import {
  BasicBlock,
  type Constant,
  type ConstantExpression,
  constantExpression,
  constantInt,
  createBinary,
  createBr,
  createCast,
  createCompare,
  createExtractElement,
  createExtractValue,
  createFNeg,
  createGetElementPtr,
  createInsertElement,
  createInsertValue,
  createSelect,
  createShuffleVector,
  type DataLayout,
  type Instruction,
  type IRFunction,
  isBinaryOpcode,
  isCastOpcode,
  isConstantComposite,
  type Module,
  OPCODE_NAMES,
  Opcode,
  type PhiInst,
  Predicate,
  poison,
  type Value,
  ValueKind,
  withOperands,
} from '../model/index.ts';
import { DiagnosticError } from '../support/errors.ts';

function isStillConstant(operation: Opcode): boolean {
  if (isCastOpcode(operation)) return operation === Opcode.Trunc || operation >= Opcode.PtrToInt;
  if (isBinaryOpcode(operation))
    return operation === Opcode.Add || operation === Opcode.Sub || operation === Opcode.Xor;
  return (
    operation === Opcode.GetElementPtr || (operation >= Opcode.ExtractElement && operation <= Opcode.ShuffleVector)
  );
}

/** Whether the value itself is an expression that LLVM 22 does not have. */
export function isRemovedExpression(value: Value): boolean {
  return value.kind === ValueKind.ConstantExpression && !isStillConstant(value.operation);
}

/** An `icmp` or `fcmp` expression, folded if it can be. */
export function buildCompareExpression(predicate: Predicate, left: Constant, right: Constant): Constant {
  const opcode = predicate < Predicate.Eq ? Opcode.FCmp : Opcode.ICmp;
  const type = left.type.withScalar(left.context.i1);
  return foldCompare(predicate, left, right) ?? constantExpression(opcode, type, [left, right], { predicate });
}

function findExpression(root: Value, matches: (expression: ConstantExpression) => boolean): ConstantExpression | null {
  if (!isConstantComposite(root)) return null;
  const reached = new Set([root]);
  for (const constant of reached) {
    if (constant.kind === ValueKind.ConstantExpression && matches(constant)) return constant;
    for (const operand of constant.operands) if (isConstantComposite(operand)) reached.add(operand);
  }
  return null;
}

export function containsRemovedExpression(value: Value): boolean {
  return findExpression(value, isRemovedExpression) !== null;
}

function instructionFor(expression: ConstantExpression, operands: readonly Value[]): Instruction {
  const { operation, flags, details } = expression;
  const [first, second, third] = operands;
  if (isBinaryOpcode(operation)) return createBinary(operation, first, second, flags);
  if (isCastOpcode(operation)) return createCast(operation, first, expression.type);
  switch (operation) {
    case Opcode.GetElementPtr:
      return createGetElementPtr(details.sourceElementType!, first, operands.slice(1), flags);
    case Opcode.Select:
      return createSelect(first, second, third);
    case Opcode.ExtractElement:
      return createExtractElement(first, second);
    case Opcode.InsertElement:
      return createInsertElement(first, second, third);
    case Opcode.ShuffleVector:
      return createShuffleVector(first, second, details.mask!);
    case Opcode.ExtractValue:
      return createExtractValue(first, details.indices!);
    case Opcode.InsertValue:
      return createInsertValue(first, second, details.indices!);
    case Opcode.FNeg:
      return createFNeg(first);
    default:
      return createCompare(details.predicate!, first, second);
  }
}

/** Computes constants with instructions placed before one position. Its recursion is within `MAX_NESTING_DEPTH`. */
class Expander {
  private readonly expanded = new Map<Value, Value>();

  constructor(private readonly position: Instruction) {}

  expand(value: Value): Value {
    if (!isConstantComposite(value)) return value;
    const result = this.expanded.get(value) ?? this.compute(value);
    this.expanded.set(value, result);
    return result;
  }

  private insert(instruction: Instruction): Instruction {
    instruction.debugLocation = this.position.debugLocation;
    return instruction.insertBefore(this.position);
  }

  private compute(constant: Constant & { operands: readonly Value[] }): Value {
    const operands = constant.operands.map((operand) => this.expand(operand));
    if (!isRemovedExpression(constant) && operands.every((operand, index) => operand === constant.operands[index])) {
      return constant;
    }
    if (constant.kind === ValueKind.ConstantExpression) return this.insert(instructionFor(constant, operands));
    const members = membersOf(constant);
    if (members === null)
      throw new DiagnosticError(`cannot upgrade an old constant expression within a ${constant.type}`);
    const { type, context } = constant;
    let result: Value = poison(type);
    for (const [index, member] of members.entries()) {
      const value = this.expand(member);
      result = this.insert(
        type.isVector()
          ? createInsertElement(result, value, constantInt(context.i32, index))
          : createInsertValue(result, value, [index]),
      );
    }
    return result;
  }
}

const mayTrap = ({ operation }: ConstantExpression): boolean => operation >= Opcode.UDiv && operation <= Opcode.SRem;

/** The instruction before which a phi's incoming value is computed. A division must not run on the other edges. */
function positionOnEdge(phi: PhiInst, index: number): Instruction | null {
  const source = phi.incomingBlocks[index];
  const { terminator } = source;
  const canSplit = terminator?.opcode === Opcode.Br || terminator?.opcode === Opcode.Switch;
  if (!canSplit || terminator.successorCount === 1 || findExpression(phi.operand(index), mayTrap) === null)
    return terminator;
  const target = phi.parent!;
  const middle = source.parent!.insertBlock(new BasicBlock(phi.context), target);
  const edge = terminator.successors.indexOf(target);
  if (edge >= 0) terminator.setSuccessor(edge, middle);
  for (const other of target.phis) {
    const entry = other === phi ? index : other.incomingBlocks.indexOf(source);
    if (entry >= 0) other.incomingBlocks[entry] = middle;
  }
  return middle.append(createBr(target));
}

/** Replaces each operand that holds a removed expression with instructions that compute it. */
export function expandRemovedExpressions(fn: IRFunction): void {
  // Shared by the phis that one block leads to, as two edges from it must bring the same value.
  const expanders = new Map<Instruction, Expander>();
  for (const instruction of fn.instructions) {
    for (let index = 0; index < instruction.operandCount; index++) {
      const operand = instruction.operand(index);
      if (!containsRemovedExpression(operand)) continue;
      const position = instruction.opcode === Opcode.Phi ? positionOnEdge(instruction, index) : instruction;
      if (position === null) continue;
      const expander = expanders.get(position) ?? new Expander(position);
      expanders.set(position, expander);
      instruction.setOperand(index, expander.expand(operand));
    }
  }
}

/** Folds what only the data layout can tell, such as a multiple of a type's size. */
function foldWithLayout(constant: Constant, layout: DataLayout, folded: Map<Value, Constant>): Constant {
  if (!isConstantComposite(constant) || constant.kind === ValueKind.BlockAddress) return constant;
  let result = folded.get(constant) ?? null;
  if (result !== null) return result;
  const operands = constant.operands.map((operand) => foldWithLayout(operand as Constant, layout, folded));
  if (constant.kind === ValueKind.ConstantExpression) {
    const { operation, type, details } = constant;
    if (isCastOpcode(operation)) result = foldCast(operation, operands[0], type, layout);
    else if (isBinaryOpcode(operation)) result = foldBinary(operation, operands[0], operands[1]);
    else if (operation === Opcode.ICmp) result = foldCompare(details.predicate!, operands[0], operands[1], layout);
    result ??= buildConstantExpression(operation, type, operands, details);
  } else result = withOperands(constant, operands);
  folded.set(constant, result);
  return result;
}

/** A global has no place for instructions, so its removed expressions must fold. */
export function foldRemovedExpressionsInGlobals(module: Module): void {
  const folded = new Map<Value, Constant>();
  for (const global of module.globalValues) {
    for (let index = 0; index < 3; index++) {
      const operand = global.operand(index);
      if (operand === null || !containsRemovedExpression(operand)) continue;
      const constant = foldWithLayout(operand, module.dataLayout, folded);
      const left = findExpression(constant, isRemovedExpression);
      if (left !== null) {
        throw new DiagnosticError(
          `@${global.name} is defined with a constant '${OPCODE_NAMES[left.operation]}' that does not fold, and ` +
            'LLVM no longer has that expression; compute the value at run time instead',
        );
      }
      global.setOperand(index, constant);
    }
  }
}
