// The collector strategy "shadow-stack": each function with roots keeps them in a record on its stack, which it links
// into the list at `llvm_gc_root_chain` while it runs. The layout is LLVM's:
//
//     record  { ptr next, ptr map, roots... }          the roots that have metadata come first
//     map     { i32 roots, i32 metadata, [N x ptr] }

import {
  type AllocaInst,
  Attribute,
  type BasicBlock,
  type CallLike,
  type Constant,
  constantAggregate,
  constantInt,
  constantNull,
  createInvoke,
  createLandingPad,
  createResume,
  type GlobalVariable,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isNullValue,
  Linkage,
  type Module,
  mayThrow,
  Opcode,
  TailCallKind,
  unsupported,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isLifetimeMarker } from '../analysis/value/match.ts';
import { isMustTailCall } from '../ipo/globals.ts';
import { entryAlloca, Inserter } from '../utils/inserter.ts';
import { callsIn, callsOf } from '../utils/intrinsic-calls.ts';

const CHAIN = 'llvm_gc_root_chain';

export function usesShadowStack(module: Module): boolean {
  if (module.getFunction('llvm.gcread') ?? module.getFunction('llvm.gcwrite')) return true;
  return module.functions.some(({ gc }) => gc === 'shadow-stack');
}

function defineChain(module: Module): GlobalVariable {
  const chain = module.getVariable(CHAIN) ?? module.addVariable(CHAIN, module.context.ptr);
  if (chain.isDeclaration) {
    chain.initializer = constantNull(chain.valueType);
    chain.linkage = Linkage.LinkOnceAny;
    // Without a comdat, COFF's linkers would not merge it.
    if (/windows|mingw/.test(module.targetTriple)) chain.comdat = module.getOrInsertComdat(CHAIN);
  }
  return chain;
}

function defineMap(fn: IRFunction, count: number, metadata: readonly Constant[]): GlobalVariable {
  const { context } = fn;
  const members = [
    constantInt(context.i32, count),
    constantInt(context.i32, metadata.length),
    constantAggregate(context.arrayType(context.ptr, metadata.length), metadata),
  ];
  const type = context.structType(members.map((member) => member.type));
  const map = fn.parent!.addVariable(`__gc_${fn.name}`, type, constantAggregate(type, members), Linkage.Internal);
  map.isConstant = true;
  return map;
}

/** Leads each exception through a landing pad, so that every way out is a `ret` or a `resume`. */
function catchUnwinding(fn: IRFunction): void {
  const { context, parent: module } = fn;
  const calls = fn.instructions.filter(
    (call): call is CallLike =>
      call.opcode === Opcode.Call &&
      mayThrow(call) &&
      call.intrinsic === Intrinsic.None &&
      call.callee.kind !== ValueKind.InlineAsm &&
      !isMustTailCall(call),
  );
  // These systems have no personality for C.
  if (calls.length === 0 || fn.attributes.fn.has(Attribute.NoUnwind) || /msvc|^wasm/.test(module!.targetTriple)) return;
  const personality = /windows|mingw/.test(module!.targetTriple) ? '__gcc_personality_seh0' : '__gcc_personality_v0';
  fn.personality ??= module!.getOrInsertFunction(personality, context.functionType(context.i32, [], true));
  const cleanup: BasicBlock = fn.appendBlock('gc.cleanup');
  const type = fn.instructions.find(({ opcode }) => opcode === Opcode.LandingPad)?.type;
  cleanup.append(
    createResume(cleanup.append(createLandingPad(type ?? context.structType([context.ptr, context.i32]), true))),
  );
  for (const call of calls) {
    const block = call.parent!;
    const next = block.splitAt(call.next!);
    block.last!.eraseFromParent();
    const invoke = createInvoke(
      call.functionType,
      call.callee,
      call.arguments,
      next,
      cleanup,
      call.attributes,
      call.bundles,
    );
    invoke.callingConvention = call.callingConvention;
    invoke.debugLocation = call.debugLocation;
    invoke.name = call.name;
    call.replaceAndErase(block.append(invoke));
  }
}

function lowerRoots(fn: IRFunction, chain: GlobalVariable, mayUnwind: boolean): void {
  const { context } = fn;
  const { dataLayout } = fn.parent!;
  const marks = callsIn(fn, Intrinsic.Gcroot);
  if (marks.length === 0) return;
  const metadata = new Map(marks.map((mark) => [mark.operand(0) as AllocaInst, mark.operand(1) as Constant]));
  for (const root of metadata.keys()) {
    if (root.opcode !== Opcode.Alloca || root.arraySize !== constantInt(root.arraySize.type, 1))
      throw unsupported('a root that is not an alloca of one object', fn, marks[0]);
  }
  const described = [...metadata].filter(([, value]) => !isNullValue(value));
  const roots = [...new Set([...described.map(([root]) => root), ...metadata.keys()])];
  const map = defineMap(
    fn,
    roots.length,
    described.map(([, value]) => value),
  );
  const type = context.structType([context.ptr, context.ptr, ...roots.map((root) => root.allocatedType)]);
  const offsets = dataLayout.fieldOffsets(type);
  const alignment = roots.reduce((most, root) => Math.max(most, root.alignment), dataLayout.abiAlignment(type));
  if (roots.some((root, index) => offsets[2 + index] % root.alignment !== 0))
    throw unsupported('a root that is aligned more than its type', fn, marks[0]);
  for (const mark of marks) mark.eraseFromParent();

  const record = entryAlloca(fn, type, 'gc.frame', alignment);
  const at = new Inserter(fn.entryBlock.instructions.find(({ opcode }) => opcode !== Opcode.Alloca)!);
  at.store(at.load(context.ptr, chain), record);
  at.store(map, at.offset(record, offsets[1]));
  const places = roots.map((root, index): Value => at.offset(record, offsets[2 + index], root.name));
  for (const [index, root] of roots.entries()) at.store(constantNull(root.allocatedType), places[index]);
  at.store(record, chain);
  for (const [index, root] of roots.entries()) {
    for (const user of root.users) if (isCallLike(user) && isLifetimeMarker(user)) user.eraseFromParent();
    root.replaceAndErase(places[index]);
  }

  // What threw may not have unlinked its own record.
  for (const block of fn.blocks)
    if (block.firstNonPhi!.opcode === Opcode.LandingPad) new Inserter(block.firstInsertionPoint!).store(record, chain);
  if (mayUnwind) catchUnwinding(fn);
  for (const exit of fn.instructions) {
    if (exit.opcode === Opcode.CatchSwitch || exit.opcode === Opcode.CleanupPad)
      throw unsupported('a funclet in a function with a shadow stack', fn, exit);
    // A collector reads the record from within any call.
    if (exit.opcode === Opcode.Call && exit.tailCallKind === TailCallKind.Tail) exit.tailCallKind = TailCallKind.None;
    if (exit.opcode !== Opcode.Ret && exit.opcode !== Opcode.Resume) continue;
    const leave = new Inserter(isMustTailCall(exit.previous) ? exit.previous! : exit);
    leave.store(leave.load(context.ptr, record), chain);
  }
}

/** Barriers become plain accesses under every strategy, as none here has its own. */
export function lowerShadowStack(module: Module, mayUnwind = true): void {
  for (const read of callsOf(module, 'llvm.gcread'))
    read.replaceAndErase(new Inserter(read).load(read.type, read.operand(1)));
  for (const write of callsOf(module, 'llvm.gcwrite')) {
    new Inserter(write).store(write.operand(0), write.operand(2));
    write.eraseFromParent();
  }
  for (const fn of module.functions)
    if (fn.gc === 'shadow-stack' && !fn.isDeclaration) lowerRoots(fn, defineChain(module), mayUnwind);
}
