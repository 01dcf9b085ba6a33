import { type GlobalValue, isCallLike, Linkage, type Module, ValueKind, Visibility } from '@tsllvm/ir-core';
import { turnIntoDeclaration } from './declarations.ts';
import { eraseTogether, ReferenceFinder } from './references.ts';

export interface ExtractOptions {
  /** Deletes the definitions of the given globals, and keeps all others. */
  readonly delete?: boolean;
  /** Counts the functions that the given ones call, directly or not, as given too. */
  readonly recursive?: boolean;
  /** Keeps the initialisers of constant variables. */
  readonly keepConstantInitializers?: boolean;
}

function addCallees(chosen: Set<GlobalValue>): void {
  for (const fn of chosen) {
    if (fn.kind !== ValueKind.Function) continue;
    for (const call of fn.instructions)
      if (isCallLike(call) && call.callee.kind === ValueKind.Function) chosen.add(call.callee);
  }
}

/** Lets the other half of the module, once that is extracted too, link to a global. */
function makeVisible(global: GlobalValue): void {
  if (global.hasLocalLinkage) {
    global.linkage = Linkage.External;
    global.visibility = Visibility.Hidden;
  } else if (global.linkage === Linkage.LinkOnceAny) global.linkage = Linkage.WeakAny;
  else if (global.linkage === Linkage.LinkOnceODR) global.linkage = Linkage.WeakODR;
}

/** Cuts a module down to the definitions of `globals`, with declarations of what they use. */
export function extractGlobals(module: Module, globals: Iterable<GlobalValue>, options: ExtractOptions = {}): void {
  const chosen = new Set(globals);
  const isDeleting = options.delete === true;
  if (options.recursive) addCallees(chosen);
  if (!isDeleting) module.inlineAssembly = '';
  const kept = new Set(module.globalValues.filter((global) => chosen.has(global) !== isDeleting));
  // An alias needs a definition to stand for, and an ifunc a resolver with a body.
  for (const global of kept) {
    if (global.kind !== ValueKind.GlobalAlias && global.kind !== ValueKind.GlobalIFunc) continue;
    let isBacked = true;
    new ReferenceFinder((target) => {
      if (isDeleting) isBacked &&= kept.has(target);
      else kept.add(target);
    }).searchDefinition(global);
    if (!isBacked) kept.delete(global);
  }
  const constants = new Set<GlobalValue>();
  for (const global of module.globalValues) {
    makeVisible(global);
    if (kept.has(global) || global.isDeclaration) continue;
    if (options.keepConstantInitializers && global.kind === ValueKind.GlobalVariable && global.isConstant)
      constants.add(global);
    else turnIntoDeclaration(global);
  }
  const used = new Set([...kept, ...constants].filter((global) => !global.isDeclaration || !isDeleting));
  const finder = new ReferenceFinder((global) => used.add(global));
  for (const global of used) finder.searchDefinition(global);
  eraseTogether(module.globalValues.filter((global) => !used.has(global)));
}
