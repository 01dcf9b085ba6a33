import { type GlobalValue, GlobalVariable, IRFunction, Linkage, TypeKind, ValueKind } from '@tsllvm/ir-core';

/** Drops a definition. An alias or ifunc cannot be a declaration, so a function or variable takes its place. */
export function turnIntoDeclaration(global: GlobalValue): void {
  if (global.kind === ValueKind.Function) global.deleteBody();
  else if (global.kind === ValueKind.GlobalVariable) {
    global.initializer = null;
    global.linkage = Linkage.External;
    global.comdat = null;
  } else {
    const { valueType, name, type, parent } = global;
    const declaration =
      valueType.kind === TypeKind.Function
        ? new IRFunction(valueType, name, type.addressSpace)
        : new GlobalVariable(valueType, name, type.addressSpace);
    declaration.visibility = global.visibility;
    declaration.threadLocalMode = global.threadLocalMode;
    global.replaceAllUsesWith(declaration);
    global.eraseFromParent();
    parent!.add(declaration);
  }
}
