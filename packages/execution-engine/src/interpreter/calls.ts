// Calls between IR functions.

import type { CallArgument } from './host/native-calls.ts';
import type { Continuation, Exit, Landing, Routine, Segment } from './machine.ts';
import { at } from './registers.ts';
import type { Operand, Scope } from './steps/scope.ts';
import { argumentArea } from './steps/variadic.ts';

export interface CallSite {
  readonly scope: Scope;
  readonly result: Operand;
  readonly arguments: readonly CallArgument[];
  /** How many arguments are not variable ones, if the call is variadic. */
  readonly fixedCount: number | undefined;
  /** The size of the caller's frame. */
  readonly frameWords: number;
  /** Whether the call must not make the stack grow. */
  readonly isTailCall: boolean;
  /** Whether compiled code would make it a jump, so that a program may count on the stack not growing. */
  readonly mayBeTailCall: boolean;
  readonly next: Segment;
  readonly landing: Landing | undefined;
}

/** Optional tail calls keep so many frames, for the sake of backtraces and traces. */
const KEPT_DEPTH = 1000;

export function callExit(site: CallSite, routine: Routine): Exit {
  const { scope, frameWords, isTailCall, mayBeTailCall } = site;
  const { machine, registers } = scope;
  const { words } = registers;
  const { isVarArg, parameters } = routine.fn.functionType;
  const continuation: Continuation = {
    next: site.next,
    result: site.result.slot,
    resultWords: scope.wordsOf(site.result.type),
    landing: site.landing,
  };
  // Old C calls functions with other arguments than they take, so each goes where the callee's own type puts it.
  const fixed = site.arguments.slice(0, parameters.length);
  const slots = fixed.map(({ slot }) => slot);
  const sizes = fixed.map((_, index) => scope.wordsOf(parameters[index]));
  const enter = (frame: number): Segment => {
    let target = frame + frameWords;
    const entry = machine.enter(routine, target, continuation, machine.stackPointer);
    for (let index = 0; index < slots.length; index++) {
      const source = at(frame, slots[index]);
      for (let word = 0; word < sizes[index]; word++) words[target++] = words[source + word];
    }
    return entry;
  };
  const isPlain = !isVarArg && !isTailCall && !fixed.some(({ byValue }) => byValue);
  if (isPlain && !mayBeTailCall) return enter;

  let argumentWords = 0;
  const copied = fixed.flatMap((argument, index) => {
    const { byValue } = argument;
    const offset = argumentWords;
    argumentWords += sizes[index];
    if (!byValue) return [];
    const alignment = Math.max(byValue.alignment, scope.layout.abiAlignment(byValue.type));
    return [{ offset, alignment, size: scope.layout.allocSize(byValue.type), source: scope.number(argument) }];
  });
  const area = argumentArea(scope, isVarArg ? site.arguments.slice(parameters.length) : []);
  return (frame) => {
    const caller = machine.frame;
    const replaces = isTailCall || (mayBeTailCall && !isVarArg && caller.depth > KEPT_DEPTH && caller.serial === 0);
    if (isPlain && !replaces) return enter(frame);
    const contents = copied.map(({ source, size }) => machine.memory.read(source(frame), size));
    const entry = enter(frame);
    if (replaces) {
      machine.replaceCaller(argumentWords);
      if (!isVarArg) caller.variadic = 0;
      // A variadic caller passes its own variable arguments on, so they must stay.
      if (caller.variadic === 0) machine.stackPointer = caller.stackMark;
    } else if (isVarArg) {
      machine.frame.variadic = machine.allocate(area.size, area.alignment);
      area.write(frame, machine.frame.variadic);
    }
    for (const [index, { offset, size, alignment }] of copied.entries()) {
      const address = machine.allocate(size, alignment);
      machine.memory.write(address, contents[index]);
      registers.writeNumber(machine.frame.base + offset, address);
    }
    return entry;
  };
}
