import { Intrinsic, isKnownIntrinsic, lookupIntrinsic } from '../intrinsics/index.ts';
import type { IRFunction, Module } from '../model/index.ts';
import { declareIntrinsic, rewriteCalls } from './call-rewriter.ts';
import { addModuleFlag, FlagBehavior } from './metadata.ts';

const MARKER = 'clang.arc.retainAutoreleasedReturnValueMarker';

function replaceWithIntrinsic(fn: IRFunction | null, id: Intrinsic): void {
  if (fn === null || !isKnownIntrinsic(id)) return;
  const { returnType, parameters, isVarArg } = fn.functionType;
  const callee = declareIntrinsic(fn.parent!, id, returnType, parameters, isVarArg);
  if (callee === null) return;
  rewriteCalls(fn, (call) => {
    const upgraded = call.call(callee, call.arguments);
    upgraded.tailCallKind = call.old.tailCallKind;
    return upgraded;
  });
}

/** Calls of the reference-counting run time became intrinsics when their marker became a module flag. */
export function upgradeObjectiveC(module: Module): void {
  for (const variable of module.variables) {
    if (variable.section.startsWith('__DATA, __objc_catlist')) {
      variable.section = variable.section
        .split(',')
        .map((part) => part.trim())
        .join();
    }
  }
  replaceWithIntrinsic(module.getFunction('clang.arc.use'), Intrinsic.ObjcClangArcUse);
  const marker = module.namedMetadata.get(MARKER)?.[0]?.stringAt(0) ?? null;
  if (marker === null) return;
  module.namedMetadata.delete(MARKER);
  const assembly = marker.split('#').length === 2 ? marker.replace('#', ';') : marker;
  addModuleFlag(module, FlagBehavior.Error, MARKER, module.context.metadata.string(assembly));
  for (const fn of module.functions) {
    if (!fn.name.startsWith('objc_') || !fn.isDeclaration) continue;
    replaceWithIntrinsic(fn, lookupIntrinsic(`llvm.${fn.name.replaceAll('_', '.')}`));
  }
}
