import {
  type CallLike,
  constantAggregate,
  constantElement,
  type GlobalAlias,
  type GlobalValue,
  type GlobalVariable,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isConstant,
  ModRef,
  type Module,
  Opcode,
  onlyReadsMemory,
  UnnamedAddress,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { argumentAccess } from '../analysis/memory/alias-analysis.ts';
import { argumentCaptures } from '../analysis/memory/capture.ts';
import { asAddress } from '../analysis/memory/pointers.ts';
import { isMemorySet, isMemoryTransfer, isVolatileTransfer } from '../analysis/value/match.ts';
import { CFG } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type ModulePass, modulePass } from '../pass-manager/pass.ts';
import { usedGlobals } from './globals.ts';

/** All that is done with an internal variable whose address goes nowhere that we cannot follow. */
interface VariableUses {
  isRead: boolean;
  isCompared: boolean;
  /** Whether any write may leave other contents than the initialiser. */
  isModified: boolean;
  /** Whether an address of it goes through a phi or a select, so that a write may be to something else. */
  isMerged: boolean;
  readonly writes: Instruction[];
  readonly functions: Set<IRFunction>;
}

function noteCall(call: CallLike, index: number, uses: VariableUses): boolean {
  const id = call.intrinsic;
  if (index >= call.argumentCount) return false;
  if (isMemoryTransfer(id) || isMemorySet(id)) {
    if (index === 0) uses.writes.push(call);
    uses.isModified ||= index === 0;
    uses.isRead ||= index !== 0;
    return !isVolatileTransfer(call);
  }
  uses.isRead = true;
  const onlyReads = onlyReadsMemory(call.memoryEffects) || (argumentAccess(call, index) & ModRef.Write) === 0;
  // A callee may compare the pointer with others that it has, even if it captures nothing.
  uses.isCompared = true;
  return onlyReads && argumentCaptures(call, index) === 0;
}

function findUses(variable: GlobalVariable): VariableUses | null {
  const uses: VariableUses = {
    isRead: false,
    isCompared: false,
    isModified: false,
    isMerged: false,
    writes: [],
    functions: new Set(),
  };
  const pointers = new Set<Value>([variable]);
  for (const pointer of pointers) {
    for (let use = pointer.firstUse; use !== null; use = use.next) {
      const user = use.user;
      if (user.kind === ValueKind.Instruction) uses.functions.add(user.function!);
      if (asAddress(user) !== null) pointers.add(user);
      else if (user.opcode === Opcode.Load && user.isSimple) uses.isRead = true;
      else if (user.opcode === Opcode.Store && user.isSimple && use.index === 1) {
        uses.writes.push(user);
        uses.isModified ||= pointer !== variable || user.value !== variable.initializer;
      } else if (user.opcode === Opcode.Phi || user.opcode === Opcode.Select) {
        uses.isMerged = true;
        pointers.add(user);
      } else if (user.opcode === Opcode.ICmp) uses.isCompared = true;
      else if (user.opcode === Opcode.Call && user.intrinsic === Intrinsic.ThreadlocalAddress) pointers.add(user);
      else if (!isCallLike(user) || !noteCall(user, use.index, uses)) return null;
    }
  }
  return uses;
}

/** A leak checker counts memory as live while a global points to it. */
function mayKeepAllocationAlive(write: Instruction): boolean {
  return write.opcode === Opcode.Store && write.value.type.isPointer() && !isConstant(write.value);
}

function optimizeVariable(variable: GlobalVariable, context: PassContext): boolean {
  if (!variable.hasLocalLinkage || !variable.hasDefinitiveInitializer || variable.name.startsWith('llvm.'))
    return false;
  if (variable.isConstant && variable.unnamedAddress === UnnamedAddress.Global) return false;
  variable.removeDeadConstantUsers();
  const uses = findUses(variable);
  if (uses === null) return false;
  let changed = false;
  if (!uses.isCompared && variable.unnamedAddress !== UnnamedAddress.Global) {
    variable.unnamedAddress = UnnamedAddress.Global;
    changed = true;
  }
  const functions = [...uses.functions];
  if (variable.isConstant || variable.section !== '' || !functions.every((fn) => context.mayOptimize(fn)))
    return changed;
  if (uses.isModified && (uses.isRead || uses.isMerged || uses.writes.some(mayKeepAllocationAlive))) return changed;
  for (const write of new Set(uses.writes)) write.eraseFromParent();
  context.count(uses.isRead ? 'Number of globals marked constant' : 'Number of globals that were never read');
  variable.isConstant = true;
  for (const fn of functions) context.invalidate(fn, CFG);
  return true;
}

/** Points uses at the aliasee, where a call can be inlined. */
function resolveAlias(alias: GlobalAlias, used: ReadonlySet<Value>, context: PassContext): boolean {
  const target = alias.aliasee;
  const isFixed = (global: GlobalValue): boolean => !global.isInterposable && global.isDsoLocal;
  if (target.kind !== ValueKind.Function || target.type !== alias.type || !alias.hasUses || used.has(alias))
    return false;
  if (!isFixed(alias) || !isFixed(target)) return false;
  for (const user of alias.users) if (user.kind === ValueKind.Instruction) context.invalidate(user.function!, CFG);
  alias.replaceAllUsesWith(target);
  context.count('Number of global aliases resolved');
  return true;
}

function removeEmptyConstructors(module: Module, context: PassContext): boolean {
  const list = module.getVariable('llvm.global_ctors');
  const entries = list?.initializer;
  if (!list || entries?.kind !== ValueKind.ConstantAggregate || list.hasUses) return false;
  const kept = entries.operands.filter((entry) => {
    const fn = constantElement(entry, 1);
    const isKnown = fn?.kind === ValueKind.Function && !fn.isDeclaration && !fn.isInterposable;
    return !(isKnown && fn.entryBlock.first!.opcode === Opcode.Ret);
  });
  if (kept.length === entries.operands.length) return false;
  context.count('Number of empty constructors removed', entries.operands.length - kept.length);
  const type = module.context.arrayType(entries.type.elementAt(0), kept.length);
  list.valueType = type;
  list.initializer = constantAggregate(type, kept);
  if (kept.length === 0) list.eraseFromParent();
  return true;
}

export const globalOpt: ModulePass = modulePass(
  'globalopt',
  { description: 'Make unwritten globals constant, delete unread ones, and resolve aliases', reportsChanges: true },
  (module, context) => {
    const used = usedGlobals(module);
    let changed = removeEmptyConstructors(module, context);
    for (const alias of module.aliases) if (resolveAlias(alias, used, context)) changed = true;
    for (const variable of module.variables) if (optimizeVariable(variable, context)) changed = true;
    for (const global of module.globalValues) {
      if (global.hasUses || !global.hasLocalLinkage || global.comdat !== null) continue;
      global.eraseFromParent();
      context.count('Number of unused globals deleted');
      changed = true;
    }
    return changed;
  },
);
