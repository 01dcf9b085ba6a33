import { type GlobalValue, isGlobalValue, type Module, type Value, ValueKind } from '@tsllvm/ir-core';
import { type ModulePass, modulePass } from '../pass-manager/pass.ts';
import { comdatMembers } from './globals.ts';

/** The globals that hold a use of `global`, directly or through constants. */
function ownersOf(global: GlobalValue, roots: ReadonlySet<GlobalValue>): GlobalValue[] {
  const owners: GlobalValue[] = [];
  const reached = new Set<Value>([global]);
  for (const value of reached) {
    for (let use = value.firstUse; use !== null; use = use.next) {
      const user = use.user;
      const owner = user.kind === ValueKind.Instruction ? user.function : isGlobalValue(user) ? user : null;
      if (owner === null) reached.add(user);
      else if (roots.has(owner)) return [owner];
      else if (owner !== owners[owners.length - 1]) owners.push(owner);
    }
  }
  return owners;
}

/** Works from the use lists of the globals in doubt, which are far shorter than the bodies that hold those uses. */
function findLiveGlobals(module: Module): Set<GlobalValue> {
  const globals = module.globalValues;
  const live = new Set(globals.filter((global) => !global.isDeclaration && !global.isDiscardableIfUnused));
  const referents = new Map<GlobalValue, GlobalValue[]>();
  for (const global of globals) {
    if (live.has(global)) continue;
    for (const owner of ownersOf(global, live)) {
      if (live.has(owner)) live.add(global);
      else if (!referents.get(owner)?.push(global)) referents.set(owner, [global]);
    }
  }
  const comdats = comdatMembers(module);
  // Iterating a set reaches what is added meanwhile, so this is the worklist too.
  for (const global of live) {
    for (const referent of referents.get(global) ?? []) live.add(referent);
    if (global.comdat === null) continue;
    for (const member of comdats.get(global.comdat) ?? []) live.add(member);
    comdats.delete(global.comdat);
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
