import { Attribute, type AttributeSet } from '../attributes/index.ts';
import { membersOf } from '../fold/index.ts';
import {
  constantAggregate,
  constantNull,
  type GlobalVariable,
  type IRFunction,
  isCallLike,
  type Module,
  TypeKind,
} from '../model/index.ts';
import { upgradeCallAttributes, upgradeFunctionAttributes, withoutUnsuitedAttributes } from './attributes.ts';
import { expandRemovedExpressions, foldRemovedExpressionsInGlobals } from './expressions.ts';
import { upgradeIntrinsics } from './intrinsics.ts';
import { dropInvalidWeights, moveLocalImports, upgradeModuleFlags, upgradeTbaa } from './metadata.ts';
import { upgradeObjectiveC } from './objective-c.ts';

export interface UpgradeOptions {
  /** Whether a constant was built for which `isRemovedExpression` holds. */
  readonly hasRemovedExpressions?: boolean;
  /** False for a reader that upgrades each body as it comes to it. */
  readonly bodies?: boolean;
  /** Whether the module passed an older verifier, which let through some attributes that must now be dropped. */
  readonly wasVerifiedByOlderRules?: boolean;
}

/** Constructors and destructors have gained a third field, for the data that they belong to. */
function upgradeStructorList(list: GlobalVariable | null): void {
  const entries = list?.initializer ? membersOf(list.initializer) : null;
  if (list === null || entries === null || list.valueType.kind !== TypeKind.Array) return;
  const { context } = list;
  const { element } = list.valueType;
  if (element.kind !== TypeKind.Struct || element.elements.length !== 2) return;
  const entryType = context.structType([...element.elements, context.ptr]);
  const upgraded = entries.map((entry) =>
    constantAggregate(entryType, [...(membersOf(entry) ?? []), constantNull(context.ptr)]),
  );
  list.valueType = context.arrayType(entryType, entries.length);
  list.initializer = constantAggregate(list.valueType, upgraded);
}

function upgradeFunctions(module: Module, dropsUnsuited: boolean): void {
  const current = new Set<AttributeSet>();
  for (const fn of module.functions) {
    const set = fn.attributes.fn;
    if (set.has(Attribute.String) && !current.has(set) && !upgradeFunctionAttributes(fn)) current.add(set);
    if (dropsUnsuited) {
      fn.attributes = withoutUnsuitedAttributes(
        fn.attributes,
        fn.returnType,
        (index) => fn.functionType.parameters[index],
      );
    }
  }
}

function upgradeTbaaTags(fn: IRFunction): void {
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      if (instruction.attachments.length > 0) upgradeTbaa(instruction);
    }
  }
}

/** Upgrades a body that an older LLVM wrote, and drops what only its verifier allowed. */
export function upgradeFunctionBody(fn: IRFunction): void {
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      if (isCallLike(instruction)) upgradeCallAttributes(instruction, fn);
      if (instruction.attachments.length === 0) continue;
      upgradeTbaa(instruction);
      dropInvalidWeights(instruction);
    }
  }
}

/** Upgrades a module that has just been read. It reads bodies that are still in their file only if they must change. */
export function upgradeModule(module: Module, options: UpgradeOptions = {}): void {
  if (options.hasRemovedExpressions) foldRemovedExpressionsInGlobals(module);
  if (options.bodies ?? true) {
    for (const fn of module.functions) {
      if (options.hasRemovedExpressions) expandRemovedExpressions(fn);
      upgradeTbaaTags(fn);
    }
  }
  upgradeIntrinsics(module);
  upgradeFunctions(module, options.wasVerifiedByOlderRules ?? false);
  upgradeStructorList(module.getVariable('llvm.global_ctors'));
  upgradeStructorList(module.getVariable('llvm.global_dtors'));
  upgradeModuleFlags(module);
  moveLocalImports(module);
  upgradeObjectiveC(module);
}
