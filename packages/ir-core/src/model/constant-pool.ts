import { withOperands } from './constant-factory.ts';
import {
  type ConstantComposite,
  type ConstantFloat,
  ConstantNode,
  type ExpressionDetails,
  NO_DETAILS,
} from './constants.ts';
import { Opcode } from './opcodes.ts';
import type { Type } from './types.ts';
import { createUse, hasUseList, type User, type Value, type ValueBase, ValueKind } from './value.ts';

const HASH_MASK = 0x3fffffff;

/** A composite's hash is a sum of these, so that changing one operand of a huge table updates it at once. */
function operandHash(index: number, operand: Value): number {
  const mixed = Math.imul(operand.id + 1, 0x9e3779b1) ^ Math.imul(index + 1, 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35);
}

function sameElements<T>(left: ArrayLike<T> | undefined, right: ArrayLike<T> | undefined): boolean {
  if (left === undefined || right === undefined) return left === right;
  if (left.length !== right.length) return false;
  for (let index = 0; index < left.length; index++) if (left[index] !== right[index]) return false;
  return true;
}

function sameDetails(left: ExpressionDetails, right: ExpressionDetails): boolean {
  return (
    left === right ||
    ((left.flags ?? 0) === (right.flags ?? 0) &&
      left.sourceElementType === right.sourceElementType &&
      left.predicate === right.predicate &&
      sameElements(left.indices, right.indices) &&
      sameElements(left.inRange, right.inRange) &&
      sameElements(left.mask, right.mask))
  );
}

/** Interns the constants that do not hang off their type, and keeps them unique as globals are replaced. */
export class ConstantPool {
  readonly floats: Map<string, ConstantFloat> = new Map();
  /** Whether a `blockaddress` was ever made. */
  hasBlockAddresses = false;
  private readonly buckets = new Map<number, ConstantNode>();

  data(type: Type, bytes: Uint8Array): ConstantNode {
    let hash = type.id;
    for (let index = 0; index < bytes.length; index++) hash = Math.imul(hash ^ bytes[index], 0x01000193);
    hash &= HASH_MASK;
    for (let node = this.buckets.get(hash) ?? null; node !== null; node = node.nextInBucket) {
      if (node.type === type && node.bytes !== null && sameElements(node.bytes, bytes)) return node;
    }
    const node = new ConstantNode(ValueKind.ConstantData, type);
    node.bytes = bytes;
    this.insert(node, hash);
    return node;
  }

  composite(
    kind: ValueKind,
    type: Type,
    operands: readonly Value[],
    operation: Opcode = Opcode.None,
    details: ExpressionDetails = NO_DETAILS,
  ): ConstantNode {
    let hash = Math.imul(type.id, 0x27d4eb2f) + kind * 64 + operation;
    for (let index = 0; index < operands.length; index++) hash = (hash + operandHash(index, operands[index])) | 0;
    hash &= HASH_MASK;
    const existing = this.find(hash, kind, type, operands, operation, details);
    if (existing !== null) return existing;
    const node = this.create(kind, type, operands, operation, details);
    this.insert(node, hash);
    return node;
  }

  /** A composite outside the hash table, for one that is found through its operand's use list. */
  create(
    kind: ValueKind,
    type: Type,
    operands: readonly Value[],
    operation: Opcode,
    details: ExpressionDetails,
  ): ConstantNode {
    const node = new ConstantNode(kind, type);
    node.operation = operation;
    node.details = details;
    node.operands = operands.slice();
    if (operands.some(hasUseList)) {
      node.isSymbolic = true;
      node.operandUses = operands.map((operand, index) => createUse(operand, node as ValueBase as User, index));
    }
    return node;
  }

  changeOperand(node: ConstantNode, index: number, value: Value): void {
    const { kind, type, operands, operation, details } = node;
    const old = operands[index];
    let replacement: Value | null;
    if (kind === ValueKind.BlockAddress) {
      operands[index] = value;
      node.operandUses![index].retarget(value);
      return;
    }
    if (hasUseList(value)) {
      this.remove(node);
      const hash = (node.hash - operandHash(index, old) + operandHash(index, value)) & HASH_MASK;
      operands[index] = value;
      node.operandUses![index].retarget(value);
      replacement = this.find(hash, kind, type, operands, operation, details) as ValueBase as Value | null;
      if (replacement === null) this.insert(node, hash);
    } else {
      // A plain operand may give the constant another canonical form, such as zeroinitializer.
      const changed = operands.map((operand) => (operand === old ? value : operand));
      replacement = withOperands(node as ValueBase as ConstantComposite, changed);
    }
    if (replacement === null) return;
    node.replaceAllUsesWith(replacement);
    this.destroy(node);
  }

  /** Forgets a constant that has no uses, and takes it off the use lists of its operands. */
  destroy(constant: ConstantNode | ConstantComposite): void {
    const node = constant as ConstantNode;
    this.remove(node);
    for (const use of node.operandUses ?? []) use.unlink();
  }

  private find(
    hash: number,
    kind: ValueKind,
    type: Type,
    operands: readonly Value[],
    operation: Opcode,
    details: ExpressionDetails,
  ): ConstantNode | null {
    for (let node = this.buckets.get(hash) ?? null; node !== null; node = node.nextInBucket) {
      if (node.kind !== kind || node.type !== type || node.operation !== operation) continue;
      if (sameElements(node.operands, operands) && sameDetails(node.details, details)) return node;
    }
    return null;
  }

  private insert(node: ConstantNode, hash: number): void {
    node.hash = hash;
    node.nextInBucket = this.buckets.get(hash) ?? null;
    this.buckets.set(hash, node);
  }

  private remove(node: ConstantNode): void {
    let previous = this.buckets.get(node.hash) ?? null;
    if (previous === node) {
      if (node.nextInBucket === null) this.buckets.delete(node.hash);
      else this.buckets.set(node.hash, node.nextInBucket);
      return;
    }
    while (previous !== null && previous.nextInBucket !== node) previous = previous.nextInBucket;
    if (previous !== null) previous.nextInBucket = node.nextInBucket;
  }
}
