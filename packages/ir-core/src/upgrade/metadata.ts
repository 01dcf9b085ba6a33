import { isDILocalScope, isNode, MDKind, type MDNode, type Metadata, MetadataKind } from '../metadata/index.ts';
import { constantInt, type Instruction, type IntegerType, type Module, ValueKind } from '../model/index.ts';

/** How the linker merges two module flags with one name. */
export enum FlagBehavior {
  Error = 1,
  Warning,
  Require,
  Override,
  Append,
  AppendUnique,
  Max,
  Min,
}

const MODULE_FLAGS = 'llvm.module.flags';

function integerAt(node: MDNode, index: number): number | undefined {
  const value = node.valueAt(index);
  return value?.kind === ValueKind.ConstantInt ? value.number : undefined;
}

/** A tag from before struct paths named only a scalar type. */
export function upgradeTbaa(instruction: Instruction): void {
  const tag = instruction.getMetadata(MetadataKind.Tbaa);
  if (tag === null || tag.operands.length === 0 || (isNode(tag.operands[0]) && tag.operands.length >= 3)) return;
  const { metadata, i64 } = instruction.context;
  const isConstant = tag.operands.length === 3;
  const type = isConstant ? metadata.tuple(tag.operands.slice(0, 2)) : tag;
  const operands = [type, type, metadata.ofValue(constantInt(i64, 0))];
  instruction.setMetadata(MetadataKind.Tbaa, metadata.tuple(isConstant ? [...operands, tag.operands[2]] : operands));
}

/** Older verifiers did not check that a terminator has a weight for each successor. */
export function dropInvalidWeights(instruction: Instruction): void {
  const weights = instruction.isTerminator ? instruction.getMetadata(MetadataKind.Prof) : null;
  if (weights?.stringAt(0) !== 'branch_weights') return;
  const count = weights.operands.length - (weights.stringAt(1) === null ? 1 : 2);
  if (count !== instruction.successorCount && instruction.opcodeName !== 'invoke')
    instruction.setMetadata(MetadataKind.Prof, null);
}

export function addModuleFlag(module: Module, behavior: FlagBehavior, name: string, value: Metadata | null): void {
  const { metadata, i32 } = module.context;
  const flag = metadata.tuple([metadata.ofValue(constantInt(i32, behavior)), metadata.string(name), value]);
  module.namedMetadata.set(MODULE_FLAGS, [...(module.namedMetadata.get(MODULE_FLAGS) ?? []), flag]);
}

function upgradedBehavior(name: string, behavior: number | undefined): FlagBehavior | undefined {
  if (name === 'PIC Level' && behavior === FlagBehavior.Max) return FlagBehavior.Min;
  if (behavior !== FlagBehavior.Error) return undefined;
  if (name === 'PIE Level') return FlagBehavior.Max;
  return /^(PIC Level|branch-target-enforcement)$|^sign-return-address/.test(name) ? FlagBehavior.Min : undefined;
}

export function upgradeModuleFlags(module: Module): void {
  const flags = module.namedMetadata.get(MODULE_FLAGS) ?? [];
  const { metadata, i8, i32 } = module.context;
  const integer = (type: IntegerType, value: number): Metadata => metadata.ofValue(constantInt(type, value));
  const names = new Set<string>();
  let swiftVersions = 0;
  for (const [index, flag] of flags.entries()) {
    const name = flag.stringAt(1);
    if (flag.operands.length !== 3 || name === null) continue;
    names.add(name);
    const operands = flag.operands.slice();
    const behavior = upgradedBehavior(name, integerAt(flag, 0));
    const section = flag.stringAt(2);
    const value = integerAt(flag, 2);
    if (behavior !== undefined) operands[0] = integer(i32, behavior);
    else if (name === 'amdgpu_code_object_version') operands[1] = metadata.string('amdhsa_code_object_version');
    else if (name === 'Objective-C Image Info Section' && section !== null)
      operands[2] = metadata.string(section.replaceAll(' ', ''));
    else if (name === 'Objective-C Garbage Collection' && value !== undefined && flag.valueAt(2)?.type !== i8) {
      // Swift kept its version numbers in the upper bytes.
      swiftVersions = value >>> 8;
      operands[0] = integer(i32, FlagBehavior.Error);
      operands[2] = integer(i8, value & 0xff);
    } else {
      const options = name === 'Linker Options' ? flag.nodeAt(2) : null;
      if (options !== null && !module.namedMetadata.has('llvm.linker.options')) {
        module.namedMetadata.set('llvm.linker.options', options.operands.filter(isNode));
      }
      continue;
    }
    flags[index] = metadata.tuple(operands);
  }
  if (names.has('Objective-C Image Info Version') && !names.has('Objective-C Class Properties')) {
    addModuleFlag(module, FlagBehavior.Override, 'Objective-C Class Properties', integer(i32, 0));
  }
  if (swiftVersions !== 0) {
    addModuleFlag(module, FlagBehavior.Error, 'Swift ABI Version', integer(i32, swiftVersions & 0xff));
    addModuleFlag(module, FlagBehavior.Error, 'Swift Major Version', integer(i8, swiftVersions >> 16));
    addModuleFlag(module, FlagBehavior.Error, 'Swift Minor Version', integer(i8, (swiftVersions >> 8) & 0xff));
  }
}

function subprogramAround(scope: MDNode | null): MDNode | null {
  const passed = new Set<MDNode>();
  for (
    let current = scope;
    current !== null && isDILocalScope(current) && !passed.has(current);
    current = current.scope
  ) {
    if (current.kind === MDKind.DISubprogram) return current;
    passed.add(current);
  }
  return null;
}

/** Until LLVM 17 a `using` within a function was listed by the compile unit; now its subprogram retains it. */
export function moveLocalImports(module: Module): void {
  const store = module.context.metadata;
  for (const unit of module.namedMetadata.get('llvm.dbg.cu') ?? []) {
    const imports = unit.imports?.operands ?? [];
    const local = new Map<MDNode, Metadata[]>();
    const kept = imports.filter((entity) => {
      const subprogram = isNode(entity) ? subprogramAround(entity.scope) : null;
      if (subprogram === null) return true;
      if (!local.has(subprogram)) local.set(subprogram, []);
      local.get(subprogram)!.push(entity!);
      return false;
    });
    if (local.size === 0) continue;
    for (const [subprogram, entities] of local) {
      store.setField(
        subprogram,
        'retainedNodes',
        store.tuple([...(subprogram.retainedNodes?.operands ?? []), ...entities]),
      );
    }
    store.setField(unit, 'imports', store.tuple(kept));
  }
}
