import {
  type GlobalValue,
  isConstantComposite,
  isGlobalValue,
  MDKind,
  poison,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

/** Finds the globals that definitions refer to. It reports each once, over all the definitions it is given. */
export class ReferenceFinder {
  private readonly seen = new Set<Value>();

  constructor(private readonly found: (global: GlobalValue) => void) {}

  searchConstant(root: Value): void {
    if (root.kind < ValueKind.Function || !(isGlobalValue(root) || (isConstantComposite(root) && root.isSymbolic)))
      return;
    const stack = [root as Value];
    for (let value = stack.pop(); value !== undefined; value = stack.pop()) {
      if (this.seen.has(value)) continue;
      this.seen.add(value);
      if (isGlobalValue(value)) this.found(value);
      else if (isConstantComposite(value) && value.isSymbolic)
        for (const operand of value.operands) stack.push(operand);
    }
  }

  searchDefinition(global: GlobalValue): void {
    for (const operand of global.operands) this.searchConstant(operand);
    // Such as `!associated`, which ties one global's fate to another's.
    for (const { node } of global.attachments) {
      for (const operand of node.operands) if (operand?.kind === MDKind.Value) this.searchConstant(operand.value);
    }
    if (global.kind !== ValueKind.Function) return;
    global.materialize();
    for (let block = global.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        for (let index = 0; index < instruction.operandCount; index++) this.searchConstant(instruction.operand(index));
      }
    }
  }
}

/** Erases globals that nothing else uses, though they may use each other. */
export function eraseTogether(globals: readonly GlobalValue[]): void {
  for (const global of globals) global.dropAllReferences();
  for (const global of globals) {
    global.removeDeadConstantUsers();
    global.replaceAllUsesWith(poison(global.type));
    global.removeFromParent();
  }
}
