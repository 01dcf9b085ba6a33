// Once a ramp is inlined, its caller knows which function resumes the coroutine. If the caller also destroys it on
// every path, the frame can be on the caller's stack.

import {
  Attribute,
  type BasicBlock,
  type CallLike,
  constantNull,
  createCast,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isNullValue,
  mayThrow,
  Opcode,
  TailCallKind,
  type Value,
} from '@tsllvm/ir-core';
import { isMustTailCall } from '../ipo/globals.ts';
import { entryAlloca, Inserter } from '../utils/inserter.ts';
import { Resumer, resumersIn } from './handles.ts';

function callsUsing(value: Value, id: Intrinsic): CallLike[] {
  return value.users.filter((user): user is CallLike => isCallLike(user) && user.intrinsic === id);
}

/** Whether anyone but this function and the coroutine itself can come to hold the handle. */
function isShared(begin: CallLike, resumers: readonly IRFunction[]): boolean {
  const pointers = new Set<Value>([begin]);
  for (const pointer of pointers) {
    for (const user of pointer.users) {
      if (user.opcode === Opcode.GetElementPtr) pointers.add(user);
      else if (user.opcode === Opcode.Store) {
        if (user.value === pointer && !pointers.has(user.pointer)) return true;
      } else if (isCallLike(user)) {
        const { callee } = user;
        const isResumer = isCallLike(callee)
          ? callee.intrinsic === Intrinsic.CoroSubfnAddr
          : resumers.includes(callee as IRFunction);
        if (user.intrinsic === Intrinsic.None && !isResumer) return true;
      } else if (user.opcode !== Opcode.Load && user.opcode !== Opcode.ICmp) return true;
    }
  }
  return false;
}

/** A caller that suspends keeps its allocas, so leaving by a suspension does not count. */
function successorsUnlessSuspending({ last }: BasicBlock): BasicBlock[] {
  const suspends =
    last!.opcode === Opcode.Switch &&
    isCallLike(last!.condition) &&
    last!.condition.intrinsic === Intrinsic.CoroSuspend;
  return suspends && last!.caseCount === 2 ? last!.successors.slice(1) : last!.successors;
}

/** Whether the frame can still be in use when the function is left, or when it makes the next one. */
function outlivesCaller(begin: CallLike, deaths: ReadonlySet<Instruction>, isKnownElsewhere: boolean): boolean {
  const starts = new Set([begin.next!]);
  for (const start of starts) {
    let instruction: Instruction | null = start;
    for (; instruction !== null && !deaths.has(instruction); instruction = instruction.next) {
      if (instruction === begin || instruction.opcode === Opcode.Ret) return true;
      // After an exception, a handle that nobody has is merely leaked.
      if (isKnownElsewhere && instruction.opcode !== Opcode.Invoke && mayThrow(instruction)) return true;
    }
    if (instruction === null) for (const next of successorsUnlessSuspending(start.parent!)) starts.add(next.first!);
  }
  return false;
}

function moveFrameToStack(id: CallLike, begin: CallLike, resume: IRFunction): void {
  const { context } = id;
  const fn = id.function!;
  const { attributes } = resume.arguments[0];
  const type = context.arrayType(context.i8, attributes.getInteger(Attribute.Dereferenceable)!);
  const frame = entryAlloca(fn, type, 'coro.frame', attributes.alignment);
  begin.replaceAndErase(
    frame.type === begin.type ? frame : new Inserter(begin).insert(createCast(Opcode.AddrSpaceCast, frame, begin.type)),
  );
  for (const user of id.users as CallLike[])
    user.replaceAndErase(user.intrinsic === Intrinsic.CoroAlloc ? context.false : constantNull(user.type));
  id.eraseFromParent();
  // `tail` promises that the callee leaves the caller's allocas alone.
  for (const call of fn.instructions)
    if (call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.Tail) call.tailCallKind = TailCallKind.None;
}

/** For the id of a split coroutine. Says what it could do. */
export function elideCoroutine(id: CallLike): 'elided' | 'devirtualised' | null {
  const resumers = resumersIn(id.operand(3));
  const [resume, , cleanup] = resumers;
  const begins = callsUsing(id, Intrinsic.CoroBegin);
  if (resume === undefined || begins.length !== 1) return null;
  const [begin] = begins;
  const lookups = callsUsing(begin, Intrinsic.CoroSubfnAddr);
  const resumes = lookups.filter((lookup) => isNullValue(lookup.operand(1)));
  const destroys = lookups.filter((lookup) => !resumes.includes(lookup));
  for (const lookup of resumes) lookup.replaceAndErase(resume);

  const deaths = new Set([
    ...destroys.flatMap(({ users }) => users.filter(isCallLike)),
    ...callsUsing(id, Intrinsic.CoroFree),
  ]);
  const isElidable =
    resumers.length > Resumer.Cleanup &&
    resume.attributes.parameter(0).has(Attribute.Dereferenceable) &&
    callsUsing(id, Intrinsic.CoroAlloc).length > 0 &&
    !outlivesCaller(begin, deaths, isShared(begin, resumers)) &&
    !id.function!.instructions.some(isMustTailCall);
  // Calls that destroy it stay indirect until then, since a caller further out may yet elide it.
  if (!isElidable) return resumes.length > 0 ? 'devirtualised' : null;
  for (const lookup of destroys) lookup.replaceAndErase(cleanup);
  moveFrameToStack(id, begin, resume);
  return 'elided';
}
