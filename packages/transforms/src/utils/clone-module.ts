import {
  GlobalAlias,
  GlobalIFunc,
  type GlobalValue,
  GlobalVariable,
  IRFunction,
  Module,
  ValueKind,
} from '@tsllvm/ir-core';
import { cloneInstruction } from './clone.ts';
import { ValueMap } from './value-map.ts';

/** A global like `source`, with nothing in it that refers to another. */
export function cloneShell(source: GlobalValue): GlobalValue {
  const { name, valueType } = source;
  const { addressSpace } = source.type;
  switch (source.kind) {
    case ValueKind.Function: {
      const { attributes, callingConvention, gc } = source;
      return Object.assign(new IRFunction(source.functionType, name, addressSpace), {
        attributes,
        callingConvention,
        gc,
      });
    }
    case ValueKind.GlobalVariable: {
      const { isConstant, isExternallyInitialized, codeModel, sanitizers, attributes } = source;
      const traits = { isConstant, isExternallyInitialized, codeModel, sanitizers, attributes };
      return Object.assign(new GlobalVariable(valueType, name, addressSpace), traits);
    }
    case ValueKind.GlobalAlias:
      return new GlobalAlias(valueType, name, addressSpace);
    default:
      return new GlobalIFunc(valueType, name, addressSpace);
  }
}

/** The copied instructions still refer to the source's values. */
export function cloneBody(source: IRFunction, target: IRFunction, map: ValueMap): void {
  for (const { index, name } of source.arguments) {
    target.arguments[index].name = name;
    map.set(source.arguments[index], target.arguments[index]);
  }
  for (const block of source.blocks) {
    const copy = target.appendBlock(block.name);
    map.set(block, copy);
    for (const instruction of block.instructions) map.set(instruction, copy.append(cloneInstruction(instruction)));
  }
}

/** An independent copy in the same context. The module may be unfinished or invalid. */
export function cloneModule(module: Module): Module {
  const copy = new Module(module.name, module.context, module.dataLayout.text);
  const map = new ValueMap(module.context, { mapsConstants: true, copiesNode: () => true });
  copy.sourceFileName = module.sourceFileName;
  copy.targetTriple = module.targetTriple;
  copy.inlineAssembly = module.inlineAssembly;
  for (const [name, comdat] of module.comdats) copy.comdats.set(name, { ...comdat });

  // All values are made before any is looked up, as a block's address may be used anywhere in the module.
  const pairs = module.globalValues.map((source) => {
    const target = copy.add(cloneShell(source));
    target.copyPropertiesFrom(source);
    target.comdat = source.comdat && copy.getOrInsertComdat(source.comdat.name);
    map.set(source, target);
    if (source.kind === ValueKind.Function) cloneBody(source, target as IRFunction, map);
    return { source, target };
  });
  for (const { source, target } of pairs) {
    for (let index = 0; index < 3; index++) {
      const operand = source.operand(index);
      target.setOperand(index, operand && map.get(operand));
    }
    target.attachments = map.mapAttachments(source.attachments);
    if (target.kind === ValueKind.Function)
      for (const instruction of target.instructions) map.remapInstruction(instruction);
  }
  for (const [name, nodes] of module.namedMetadata)
    copy.namedMetadata.set(
      name,
      nodes.map((node) => map.mapMetadata(node)),
    );
  return copy;
}
