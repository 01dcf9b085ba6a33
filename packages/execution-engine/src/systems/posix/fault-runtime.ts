// What the POSIX systems add to `faults/runtime.ts`. Each signal goes on to the handler that it had before, such as
// V8's for WebAssembly, unless the thread recovers.

import { signalNames, textConstant } from '../../faults/runtime.ts';
import { FRAME_LIMIT } from '../../program/messages.ts';
import {
  CRASH_SIGNALS,
  OVERFLOW_DISTANCE,
  type ProcessAbi,
  type SavedRegisters,
  SIGNAL_STACK_SIZE,
  signalName,
  signalNumbers,
  UNWIND_SECONDS,
} from './abi.ts';

const [CONTINUE, END_OF_STACK] = [0, 5];
/** At least a `struct sigaction`. */
const ACTION = '[19 x i64]';
/** A signal whose code is 0, negative or this large was sent, and is no fault of an instruction. */
const SENT_CODE = 0x10000;

const TRACE = `
declare i32 @_Unwind_Backtrace(ptr, ptr)
declare i64 @_Unwind_GetIP(ptr)

; The frames, how many have been found, and whether the handler's own lie behind.
%Trace = type { ptr, i64, i1 }

define internal i32 @note_frame(ptr %frame, ptr %trace) {
  %old = load %Trace, ptr %trace
  %frames = extractvalue %Trace %old, 0
  %count = extractvalue %Trace %old, 1
  %has_begun = extractvalue %Trace %old, 2
  %address = call i64 @_Unwind_GetIP(ptr %frame)
  br i1 %has_begun, label %add, label %seek
seek:
  %first = load i64, ptr %frames
  %is_first = icmp eq i64 %address, %first
  %sought = insertvalue %Trace %old, i1 %is_first, 2
  store %Trace %sought, ptr %trace
  ret i32 ${CONTINUE}
add:
  %call = sub i64 %address, 1
  %place = getelementptr i64, ptr %frames, i64 %count
  store i64 %call, ptr %place
  %more = add i64 %count, 1
  %new = insertvalue %Trace %old, i64 %more, 1
  store %Trace %new, ptr %trace
  %is_full = icmp eq i64 %more, ${FRAME_LIMIT}
  %result = select i1 %is_full, i32 ${END_OF_STACK}, i32 ${CONTINUE}
  ret i32 %result
}

define internal i64 @trace(ptr %frames, i64 %instruction) {
  %trace = alloca %Trace
  %first = insertvalue [2 x i64] zeroinitializer, i64 %instruction, 0
  store [2 x i64] %first, ptr %frames
  %start = insertvalue %Trace { ptr null, i64 1, i1 false }, ptr %frames, 0
  store %Trace %start, ptr %trace
  call i32 @_Unwind_Backtrace(ptr @note_frame, ptr %trace)
  %end = load %Trace, ptr %trace
  %count = extractvalue %Trace %end, 1
  ret i64 %count
}`;

const PRINT = `
declare i64 @strlen(ptr)
declare i64 @write(i32, ptr, i64)
declare i32 @dladdr(i64, ptr)
${textConstant('unknown', '?')}
${textConstant('open', ' (')}
${textConstant('close', ')')}

define internal void @print(ptr %given) {
  %is_null = icmp eq ptr %given, null
  %text = select i1 %is_null, ptr @unknown, ptr %given
  %size = call i64 @strlen(ptr %text)
  call i64 @write(i32 2, ptr %text, i64 %size)
  ret void
}

define internal void @print_foreign(i64 %address) {
  %answer = alloca [4 x ptr]
  store [4 x ptr] zeroinitializer, ptr %answer
  call i32 @dladdr(i64 %address, ptr %answer)
  %words = load [4 x ptr], ptr %answer
  %file = extractvalue [4 x ptr] %words, 0
  %name = extractvalue [4 x ptr] %words, 2
  call void @print(ptr %name)
  call void @print(ptr @open)
  call void @print(ptr %file)
  call void @print(ptr @close)
  ret void
}`;

function installation(abi: ProcessAbi, signals: readonly number[]): string {
  const each = signals.map(
    (signal) =>
      `call i32 @sigaction(i32 ${signal}, ptr %action, ptr getelementptr (${ACTION}, ptr @previous, i64 ${signal}))`,
  );
  return `
@previous = internal global [${Math.max(...signals) + 1} x ${ACTION}] zeroinitializer

; A forked child has none of the threads that JavaScript needs, and so must not go back to it.
@process = internal global i32 0

declare i32 @getpid()
declare i32 @sigaction(i32, ptr, ptr)
declare i32 @sigaltstack(ptr, ptr)

define void @__tsllvm_install() {
  %process = call i32 @getpid()
  store i32 %process, ptr @process
  %action = alloca ${ACTION}
  store ${ACTION} zeroinitializer, ptr %action
  store ptr @on_signal, ptr %action
  %flags = getelementptr i8, ptr %action, i64 ${abi.actionFlags}
  store i32 ${abi.handlerFlags}, ptr %flags
  ${each.join('\n  ')}
  ret void
}

define void @__tsllvm_enter_thread() {
  %stack = alloca [3 x i64]
  store [3 x i64] zeroinitializer, ptr %stack
  call i32 @sigaltstack(ptr null, ptr %stack)
  %old = load ptr, ptr %stack
  %has_one = icmp ne ptr %old, null
  br i1 %has_one, label %done, label %make
make:
  store [3 x i64] zeroinitializer, ptr %stack
  %memory = call ptr @malloc(i64 ${SIGNAL_STACK_SIZE})
  store ptr %memory, ptr %stack
  %size = getelementptr i8, ptr %stack, i64 ${abi.stackSize}
  store i64 ${SIGNAL_STACK_SIZE}, ptr %size
  call i32 @sigaltstack(ptr %stack, ptr null)
  br label %done
done:
  ret void
}`;
}

/** `machineContext`: where the context points to the registers, if it does not hold them itself. */
export function posixFaultRuntime(
  abi: ProcessAbi,
  { stack, code, link }: SavedRegisters,
  machineContext?: number,
): string {
  const signals = signalNumbers(abi, CRASH_SIGNALS);
  return `${TRACE}${PRINT}${installation(abi, signals)}
${signalNames(signals.map((signal) => [signal, signalName(abi, signal)]))}

declare i32 @raise(i32)
declare i32 @alarm(i32)

define internal void @on_signal(i32 %signal, ptr %information, ptr %context) {
entry:
  %frames = alloca [${FRAME_LIMIT} x i64]
  %machine.at = getelementptr i8, ptr %context, i64 ${machineContext ?? 0}
  %machine = ${machineContext === undefined ? 'freeze' : 'load ptr,'} ptr %machine.at
  %code.at = getelementptr i8, ptr %machine, i64 ${code}
  %stack.at = getelementptr i8, ptr %machine, i64 ${stack}
  %code = load i64, ptr %code.at
  %stack = load i64, ptr %stack.at
  %fault.at = getelementptr i8, ptr %information, i64 ${abi.faultAddress}
  %fault = load i64, ptr %fault.at
  %cause.at = getelementptr i8, ptr %information, i64 8
  %cause = load i32, ptr %cause.at
  %rank = sub i32 %cause, 1
  %is_fault = icmp ult i32 %rank, ${SENT_CODE - 1}
  %is_segv = icmp eq i32 %signal, ${signalNumbers(abi, 'SEGV')}
  %is_bus = icmp eq i32 %signal, ${signalNumbers(abi, 'BUS')}
  %is_either = or i1 %is_segv, %is_bus
  %is_access = and i1 %is_either, %is_fault
  %is_at_code = icmp eq i64 %fault, %code
  %is_wild = and i1 %is_access, %is_at_code
  br i1 %is_wild, label %wild, label %unwind
wild:
  ; There is no code to unwind from, so the trace starts at the call.
  %return.at = ${link === undefined ? 'inttoptr i64 %stack to ptr' : `getelementptr i8, ptr %machine, i64 ${link}`}
  %return = load i64, ptr %return.at
  %call = sub i64 %return, 1
  %is_our_call = call i1 @is_ours(i64 %call)
  br i1 %is_our_call, label %step_back, label %pass_on
step_back:
  store i64 %call, ptr %code.at
  %popped = add i64 %stack, ${link === undefined ? 8 : 0}
  store i64 %popped, ptr %stack.at
  br label %unwind
unwind:
  ; The C library may abort with a lock held that the unwinder needs.
  %is_abort = icmp eq i32 %signal, ${signalNumbers(abi, 'ABRT')}
  br i1 %is_abort, label %limit, label %trace
limit:
  call i32 @alarm(i32 ${UNWIND_SECONDS})
  br label %trace
trace:
  %name = call ptr @signal_name(i32 %signal)
  %instruction = load i64, ptr %code.at
  %count = call i64 @trace(ptr %frames, i64 %instruction)
  %process = call i32 @getpid()
  %parent = load i32, ptr @process
  %is_parent = icmp eq i32 %process, %parent
  %may_recover = and i1 %is_fault, %is_parent
  br i1 %may_recover, label %recover, label %report
recover:
  %below = sub i64 %stack, %fault
  %distance = add i64 %below, ${OVERFLOW_DISTANCE}
  %is_near = icmp ult i64 %distance, ${2 * OVERFLOW_DISTANCE}
  %is_overflow = and i1 %is_access, %is_near
  %exit = call ptr @recover(ptr %name, i64 %fault, i1 %is_overflow, ptr %frames, i64 %count)
  %is_fatal = icmp eq ptr %exit, null
  br i1 %is_fatal, label %report, label %resume
resume:
  store ptr %exit, ptr %code.at
  ret void
report:
  call i1 @report(ptr %name, ptr %frames, i64 %count)
  br i1 %is_abort, label %unlimit, label %pass_on
unlimit:
  call i32 @alarm(i32 0)
  br label %pass_on
pass_on:
  %action = getelementptr ${ACTION}, ptr @previous, i32 %signal
  %handler = load ptr, ptr %action
  %is_function = icmp ugt ptr %handler, inttoptr (i64 1 to ptr)
  br i1 %is_function, label %forward, label %default
forward:
  tail call void %handler(i32 %signal, ptr %information, ptr %context)
  ret void
default:
  call i32 @sigaction(i32 %signal, ptr %action, ptr null)
  call i32 @raise(i32 %signal)
  ret void
}`;
}
