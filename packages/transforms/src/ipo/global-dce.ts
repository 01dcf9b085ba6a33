import { hasUseList, isConstantComposite, isGlobalValue, type Module, type Value, ValueKind } from '@tsllvm/ir-core';
import { type ModulePass, modulePass } from '../pass-manager/pass.ts';
import { comdatMembers } from './globals.ts';

function findLiveGlobals(module: Module): Set<Value> {
  const comdats = comdatMembers(module);
  // Iterating a set reaches what is added meanwhile, so this is the worklist too.
  const live = new Set<Value>(
    module.globalValues.filter((global) => !global.isDeclaration && !global.isDiscardableIfUnused),
  );
  const reach = (value: Value): void => {
    if (value.kind >= ValueKind.Function && hasUseList(value)) live.add(value);
  };
  for (const value of live) {
    if (isConstantComposite(value)) for (const operand of value.operands) reach(operand);
    if (!isGlobalValue(value)) continue;
    for (const operand of value.operands) reach(operand);
    if (value.comdat !== null) {
      for (const member of comdats.get(value.comdat) ?? []) live.add(member);
      comdats.delete(value.comdat);
    }
    if (value.kind !== ValueKind.Function) continue;
    for (let block = value.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        for (let index = 0; index < instruction.operandCount; index++) reach(instruction.operand(index));
      }
    }
  }
  return live;
}

export const globalDce: ModulePass = modulePass(
  'globaldce',
  { description: 'Delete the globals that nothing live refers to', reportsChanges: true },
  (module, context) => {
    const live = findLiveGlobals(module);
    const dead = module.globalValues.filter((global) => !live.has(global));
    for (const global of dead) global.dropAllReferences();
    for (const global of dead) {
      context.count(
        global.kind === ValueKind.Function ? 'Number of functions removed' : 'Number of other globals removed',
      );
      global.eraseFromParent();
    }
    const comdats = comdatMembers(module);
    for (const [name, comdat] of module.comdats) if (!comdats.has(comdat)) module.comdats.delete(name);
    return dead.length > 0;
  },
);
