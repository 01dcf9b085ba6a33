// What macOS adds to `program/runtime.ts`, and its resident library.

import { posixRuntime } from '../posix/runtime.ts';
import { EXIT_HANDLERS } from '../resident/exit-handlers.ts';
import { THREAD_LOCALS } from '../resident/thread-locals.ts';

const SIG_SETMASK = 3;
/** For the calls on which libc++ builds `std::atomic::wait`. */
const COMPARE_AND_WAIT = 1;

export function macRuntimeSource(): string {
  return `${posixRuntime(SIG_SETMASK)}
declare i32 @__ulock_wait(i32, ptr, i64, i32)
declare i32 @__ulock_wake(i32, ptr, i64)
declare i32 @backtrace(ptr, i32)

define internal void @await_change(ptr %word, i32 %value, i32 %milliseconds) {
  %wide = zext i32 %value to i64
  %microseconds = mul i32 %milliseconds, 1000
  call i32 @__ulock_wait(i32 ${COMPARE_AND_WAIT}, ptr %word, i64 %wide, i32 %microseconds)
  ret void
}

define internal void @wake_one(ptr %word) {
  call i32 @__ulock_wake(i32 ${COMPARE_AND_WAIT}, ptr %word, i64 0)
  ret void
}

define internal i32 @trace(ptr %frames, i32 %limit) {
  %count = call i32 @backtrace(ptr %frames, i32 %limit)
  ret i32 %count
}`;
}

export function macLibrarySource(): string {
  return `${EXIT_HANDLERS}${THREAD_LOCALS}
@key = internal global i64 0

declare i32 @pthread_key_create(ptr, ptr)
declare ptr @pthread_getspecific(i64)
declare i32 @pthread_setspecific(i64, ptr)

define internal void @create_key() {
  call i32 @pthread_key_create(ptr @key, ptr @end_thread)
  ret void
}

define internal ptr @get_thread() {
  %key = load i64, ptr @key
  %thread = call ptr @pthread_getspecific(i64 %key)
  ret ptr %thread
}

define internal void @set_thread(ptr %thread) {
  %key = load i64, ptr @key
  call i32 @pthread_setspecific(i64 %key, ptr %thread)
  ret void
}`;
}
