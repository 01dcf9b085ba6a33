// What Linux adds to `program/runtime.ts`.

import { posixRuntime } from '../posix/runtime.ts';
import type { LinuxNumbers } from './abi.ts';

const [FUTEX_WAIT, FUTEX_WAKE] = [128, 129];
const SIG_SETMASK = 2;
/** All signals but those that the C library uses between threads. */
const BLOCKABLE = 'u0xfffffffc7fffffff';
const [CONTINUE, END_OF_STACK] = [0, 5];

export function linuxRuntime({ calls, context }: LinuxNumbers): string {
  return `${posixRuntime(SIG_SETMASK)}
declare i64 @syscall(i64, ...)
declare i32 @_Unwind_Backtrace(ptr, ptr)
declare i64 @_Unwind_GetIP(ptr)

define internal void @await_change(ptr %word, i32 %value, i32 %milliseconds) {
  %time = alloca [2 x i64]
  %wide = zext i32 %milliseconds to i64
  %nanoseconds = mul i64 %wide, 1000000
  %span = insertvalue [2 x i64] zeroinitializer, i64 %nanoseconds, 1
  store [2 x i64] %span, ptr %time
  %is_patient = icmp eq i32 %milliseconds, 0
  %limit = select i1 %is_patient, ptr null, ptr %time
  call i64 (i64, ...) @syscall(i64 ${calls.futex}, ptr %word, i32 ${FUTEX_WAIT}, i32 %value, ptr %limit)
  ret void
}

define internal void @wake_one(ptr %word) {
  call i64 (i64, ...) @syscall(i64 ${calls.futex}, ptr %word, i32 ${FUTEX_WAKE}, i32 1)
  ret void
}

define void @__tsllvm_block_signals(i32 %signal, ptr %information, ptr %context) {
  %mask = getelementptr i8, ptr %context, i64 ${context.mask}
  store i64 ${BLOCKABLE}, ptr %mask
  ret void
}

%Trace = type { ptr, i32, i32 }

define internal i32 @note_frame(ptr %frame, ptr %trace) {
  %old = load %Trace, ptr %trace
  %frames = extractvalue %Trace %old, 0
  %count = extractvalue %Trace %old, 1
  %limit = extractvalue %Trace %old, 2
  %address = call i64 @_Unwind_GetIP(ptr %frame)
  %place = getelementptr i64, ptr %frames, i32 %count
  store i64 %address, ptr %place
  %more = add i32 %count, 1
  %new = insertvalue %Trace %old, i32 %more, 1
  store %Trace %new, ptr %trace
  %is_full = icmp eq i32 %more, %limit
  %result = select i1 %is_full, i32 ${END_OF_STACK}, i32 ${CONTINUE}
  ret i32 %result
}

define internal i32 @trace(ptr %frames, i32 %limit) {
  %trace = alloca %Trace
  %empty = insertvalue %Trace zeroinitializer, ptr %frames, 0
  %start = insertvalue %Trace %empty, i32 %limit, 2
  store %Trace %start, ptr %trace
  call i32 @_Unwind_Backtrace(ptr @note_frame, ptr %trace)
  %end = load %Trace, ptr %trace
  %count = extractvalue %Trace %end, 1
  ret i32 %count
}

@__tsllvm_trace = alias i32 (ptr, i32), ptr @trace`;
}
