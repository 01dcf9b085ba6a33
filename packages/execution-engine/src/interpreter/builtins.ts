// The functions of the C library that cannot run natively, as they concern the program's own stack, threads or end.

import type { CallSite } from './calls.ts';
import type { Unwinder } from './exceptions.ts';
import { ProgramFault, Refusal } from './faults.ts';
import { type Exit, type Frame, Jump } from './machine.ts';
import { at } from './registers.ts';

/** What these functions need of the program. */
export interface Process {
  isInterpreted(address: number): boolean;
  /** `argument` goes to the handler, if it takes one. */
  addExitHandler(address: number, argument: number, isQuick: boolean): void;
  exit(status: number, handlers: 'normal' | 'quick' | 'none'): never;
  /** Each call of `setjmp` that has been decoded. */
  readonly jumpSites: CallSite[];
  nextSerial: number;
  readonly unwinder: Unwinder;
}

/** `native` makes the call that it stands in for. */
type Builtin = (site: CallSite, process: Process, name: string, native: () => Exit) => Exit;

function argumentsOf({ scope, arguments: values }: CallSite): (frame: number, index: number) => number {
  const readers = values.map((value) => scope.number(value));
  return (frame, index) => readers[index]?.(frame) ?? 0;
}

function setResult({ scope, result }: CallSite, frame: number, value: number): void {
  if (!result.type.isVoid) scope.registers.writeNumber(at(frame, result.slot), value);
}

/** The buffer gets the frame's serial number, the site's, and the stack pointer: less than any `jmp_buf` holds. */
const JUMP_BUFFER_SIZE = 16;

const setJump: Builtin = (site, process) => {
  const { machine } = site.scope;
  const argument = argumentsOf(site);
  const siteNumber = process.jumpSites.push(site) - 1;
  return (frame) => {
    machine.frame.serial ||= ++process.nextSerial;
    const buffer = machine.memory.view(argument(frame, 0), JUMP_BUFFER_SIZE);
    buffer.setFloat64(0, machine.frame.serial);
    buffer.setUint32(8, siteNumber);
    buffer.setUint32(12, machine.frame.stackMark - machine.stackPointer);
    setResult(site, frame, 0);
    return site.next;
  };
};

const longJump: Builtin = (site, process) => {
  const { machine } = site.scope;
  const argument = argumentsOf(site);
  return (frame) => {
    const buffer = machine.memory.view(argument(frame, 0), JUMP_BUFFER_SIZE);
    const [serial, origin, used] = [buffer.getFloat64(0), process.jumpSites[buffer.getUint32(8)], buffer.getUint32(12)];
    const value = argument(frame, 1) || 1;
    let found: Frame | null = machine.frame;
    while (found !== null && found.serial !== serial) found = found.caller;
    const target = found;
    if (target === null || serial === 0 || origin === undefined)
      throw new ProgramFault('SIGSEGV', 'longjmp to a function that is not running');
    throw new Jump(target, () => {
      machine.stackPointer = target.stackMark - used;
      setResult(origin, target.base, value);
      return origin.next;
    });
  };
};

const exit =
  (handlers: 'normal' | 'quick' | 'none'): Builtin =>
  (site, process) => {
    const argument = argumentsOf(site);
    return (frame) => process.exit(argument(frame, 0) | 0, handlers);
  };

const atExit: Builtin = (site, process, name) => {
  const argument = argumentsOf(site);
  return (frame) => {
    process.addExitHandler(argument(frame, 0), argument(frame, 1), name.includes('quick'));
    setResult(site, frame, 0);
    return site.next;
  };
};

const abort: Builtin = () => () => {
  throw new ProgramFault('SIGABRT', "a call of 'abort'");
};

/** A signal may come at any moment, and JavaScript cannot be interrupted. Ignoring one, or its default, is fine. */
const setHandler: Builtin = (site, process, name, native) => {
  const argument = argumentsOf(site);
  const call = native();
  return (frame) => {
    const given = argument(frame, 1);
    const handler = name === 'sigaction' && given !== 0 ? site.scope.machine.memory.readPointer(given) : given;
    if (process.isInterpreted(handler)) throw new Refusal(`signal handlers ('${name}')`);
    return call(frame);
  };
};

const refuse =
  (what: string): Builtin =>
  (_site, _process, name) =>
  () => {
    throw new Refusal(`${what} ('${name}')`);
  };

const refuseExceptions = refuse('this way to throw an exception');

const throwObject: Builtin = (site, { unwinder }) => {
  const argument = argumentsOf(site);
  return (frame) => unwinder.throw(site.landing, argument(frame, 0), argument(frame, 1), argument(frame, 2));
};

const STANDARD_THROW =
  /^_ZSt\d+__throw_((?:logic|domain|length|runtime|range|overflow|underflow)_error|invalid_argument|out_of_range)(_fmt)?PKcz?$/;

const throwStandard: Builtin = (site, { unwinder }, name) => {
  const argument = argumentsOf(site);
  return (frame) => {
    const [format, ...words] = site.arguments.map((_, index) => argument(frame, index));
    return unwinder.throwStandard(site.landing, STANDARD_THROW.exec(name)![1], format, words);
  };
};

const typeSelector: Builtin = (site, { unwinder }) => {
  const argument = argumentsOf(site);
  return (frame) => {
    setResult(site, frame, unwinder.selectorOf(argument(frame, 0)));
    return site.next;
  };
};

/** @timeless */
const ROWS: readonly (readonly [names: string, builtin: Builtin])[] = [
  ['setjmp _setjmp sigsetjmp __sigsetjmp llvm.eh.sjlj.setjmp', setJump],
  ['longjmp _longjmp siglongjmp __longjmp_chk llvm.eh.sjlj.longjmp', longJump],
  ['exit', exit('normal')],
  ['quick_exit', exit('quick')],
  ['_exit _Exit', exit('none')],
  ['atexit __cxa_atexit __cxa_thread_atexit __cxa_thread_atexit_impl at_quick_exit', atExit],
  ['abort', abort],
  ['signal __sysv_signal bsd_signal sigaction', setHandler],
  ['pthread_create pthread_exit thrd_create thrd_exit _beginthread _beginthreadex CreateThread', refuse('threads')],
  ['__kmpc_fork_call GOMP_parallel', refuse('threads')],
  ['fork vfork _Fork clone daemon forkpty pthread_atfork', refuse('copying the process')],
  ['getcontext setcontext makecontext swapcontext', refuse('switching stacks')],
  ['fesetround fesetenv feupdateenv feenableexcept fetestexcept', refuse('the floating-point environment')],
  ['on_exit', refuse('this kind of exit handler')],
  ['__cxa_throw', throwObject],
  [
    '__cxa_rethrow',
    (site, { unwinder }) =>
      () =>
        unwinder.rethrow(site.landing),
  ],
  ['llvm.eh.typeid.for llvm.eh.typeid.for.p0', typeSelector],
  ['_Unwind_RaiseException _Unwind_ForcedUnwind _CxxThrowException', refuseExceptions],
];

let builtins: Map<string, Builtin> | undefined;

export function findBuiltin(name: string): Builtin | undefined {
  builtins ??= new Map(ROWS.flatMap(([names, builtin]) => names.split(' ').map((each) => [each, builtin])));
  if (/^_ZNSt6thread15_M_start_thread/.test(name)) return refuse('threads');
  if (STANDARD_THROW.test(name)) return throwStandard;
  return /^_ZSt\d+(__throw_|rethrow_exception)/.test(name) ? refuseExceptions : builtins.get(name);
}
