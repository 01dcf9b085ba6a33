import {
  BasicBlock,
  type Constant,
  type Instruction,
  Intrinsic,
  IRFunction,
  isDILocalScope,
  isDIScope,
  isNode,
  Linkage,
  MDKind,
  type MDNode,
  MetadataKind,
  Opcode,
  UsageError,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import { isDuplicable } from '../analysis/legality/placement.ts';
import { ValueMap } from './value-map.ts';

/** A copy with the original's name and debug records, in no block. */
export function cloneInstruction<T extends Instruction>(instruction: T, suffix = ''): T {
  const copy = instruction.clone() as T;
  if (instruction.name !== '') copy.name = instruction.name + suffix;
  if (instruction.debugRecords !== null) copy.debugRecords = instruction.debugRecords.map((record) => record.clone());
  return copy;
}

/**
 * Copies blocks into `fn`, ahead of `before` or at its end. The copies refer to each other, and to whatever `map`
 * already held. Phis outside them, and their own phis' entries for blocks outside, are the caller's to mend.
 */
export function cloneBlocks(
  blocks: readonly BasicBlock[],
  map: ValueMap,
  fn: IRFunction,
  before: BasicBlock | null = null,
  suffix = '',
): BasicBlock[] {
  const copies = blocks.map((block) => {
    const copy = fn.insertBlock(new BasicBlock(fn.context, block.name === '' ? '' : block.name + suffix), before);
    map.set(block, copy);
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      map.set(instruction, copy.append(cloneInstruction(instruction, suffix)));
    }
    return copy;
  });
  for (const copy of copies) {
    for (let instruction = copy.first; instruction !== null; instruction = instruction.next) {
      map.remapInstruction(instruction);
    }
  }
  return copies;
}

/** Whether a second copy of the block may be made within its function. */
export function canDuplicate(block: BasicBlock): boolean {
  for (let instruction = block.first; instruction !== null; instruction = instruction.next)
    if (!isDuplicable(instruction)) return false;
  return true;
}

/** The noalias scopes declared in some blocks. Each holds for one pass through them, so a copy needs its own. */
export function declaredScopes(blocks: readonly BasicBlock[]): MDNode[] {
  const scopes: MDNode[] = [];
  for (const block of blocks) {
    for (let call = block.first; call !== null; call = call.next) {
      if (call.opcode !== Opcode.Call || call.intrinsic !== Intrinsic.ExperimentalNoaliasScopeDecl) continue;
      const list = call.operand(0);
      if (list.kind === ValueKind.Metadata && isNode(list.metadata)) scopes.push(list.metadata.nodeAt(0)!);
    }
  }
  return scopes;
}

/** A map for a copy within one function, which gives the copy its own `scopes`. */
export function mapWithFreshScopes(fn: IRFunction, scopes: readonly MDNode[]): ValueMap {
  if (scopes.length === 0) return new ValueMap(fn.context);
  return new ValueMap(fn.context, {
    copiesNode: (node) => scopes.includes(node),
    keepsNode: (node) => node.kind !== MDKind.Tuple,
  });
}

/** The subprogram that a scope, variable or location lies in. */
export function subprogramOf(node: MDNode | null): MDNode | null {
  let scope = node;
  while (scope !== null && scope.kind !== MDKind.DISubprogram) scope = scope.scope;
  return scope;
}

/** A map for a copy of a whole function, which gives the copy its own debug info. */
export function mapForCopyOf(fn: IRFunction): ValueMap {
  const subprogram = fn.getMetadata(MetadataKind.Dbg);
  return new ValueMap(fn.context, {
    mapsConstants: true,
    keepsNode: (node) => isDIScope(node) && !(isDILocalScope(node) && subprogramOf(node) === subprogram),
    copiesNode: (node) => node.kind <= MDKind.DILocation || subprogramOf(node) === subprogram,
  });
}

/** Adds a copy of a function to its module, with debug info of its own. Recursive calls still go to the original. */
export function cloneFunction(fn: IRFunction, name: string = fn.name): IRFunction {
  if (fn.parent === null) throw new UsageError(`cannot clone @${fn.name}: add it to a module first`);
  const copy = fn.parent.add(new IRFunction(fn.functionType, name, fn.type.addressSpace));
  copyFunctionProperties(fn, copy);
  if (copy.comdat !== null) {
    copy.comdat = null;
    copy.linkage = Linkage.Internal;
    copy.visibility = Visibility.Default;
  }
  cloneFunctionInto(fn, copy, mapForCopyOf(fn));
  return copy;
}

/** Gives `target` all of a function's traits but its name, type, body and metadata. */
export function copyFunctionProperties(source: IRFunction, target: IRFunction): void {
  target.copyPropertiesFrom(source);
  target.attributes = source.attributes;
  target.callingConvention = source.callingConvention;
  target.gc = source.gc;
  for (let index = 0; index < 3; index++) target.setOperand(index, source.operand(index));
}

/** Copies a body and its metadata. Arguments that `map` does not hold go to `target`'s, in order. */
export function cloneFunctionInto(source: IRFunction, target: IRFunction, map: ValueMap): void {
  let next = 0;
  for (const argument of source.arguments) {
    if (map.values.has(argument)) continue;
    target.arguments[next].name = argument.name;
    map.set(argument, target.arguments[next++]);
  }
  cloneBlocks(source.blocks, map, target);
  target.attachments = map.mapAttachments(source.attachments);
  for (let index = 0; index < 3; index++) {
    const operand = source.operand(index);
    target.setOperand(index, operand && (map.get(operand) as Constant));
  }
}
