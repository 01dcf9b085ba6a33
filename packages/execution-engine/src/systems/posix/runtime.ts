// What the POSIX systems add to `program/runtime.ts`.

import { Message } from '../../program/messages.ts';

/**
 * `__tsllvm_finish` is an exit handler that makes a list of calls and ends the process. So Node's own handlers never
 * run: they would destroy what its threads are still using. Nobody would answer the messages of a forked child, or
 * of the JavaScript thread itself.
 */
export function posixRuntime(setMask: number): string {
  return `
; The process, and its JavaScript thread.
@__tsllvm_server = global [2 x i64] zeroinitializer
@all_signals = internal constant [128 x i8] c"${'\\FF'.repeat(128)}", align 8

declare i32 @getpid()
declare i64 @pthread_self()
declare i32 @pthread_sigmask(i32, ptr, ptr)
declare i32 @raise(i32)
declare void @_exit(i32)

define internal i64 @send(i64 %question) {
  %mask = alloca [16 x i64]
  call i32 @pthread_sigmask(i32 ${setMask}, ptr @all_signals, ptr %mask)
  %answer = call i64 @exchange(i64 %question)
  call i32 @pthread_sigmask(i32 ${setMask}, ptr %mask, ptr null)
  ret i64 %answer
}

define internal i1 @is_served() {
  %process = call i32 @getpid()
  %server = load i32, ptr @__tsllvm_server
  %is_same = icmp eq i32 %process, %server
  %thread = call i64 @pthread_self()
  %serving = load i64, ptr getelementptr (i64, ptr @__tsllvm_server, i64 1)
  %is_other = icmp ne i64 %thread, %serving
  %result = and i1 %is_same, %is_other
  ret i1 %result
}

define internal void @notify(i64 %message) {
  %is_served = call i1 @is_served()
  br i1 %is_served, label %send, label %done
send:
  call i64 @send(i64 %message)
  br label %done
done:
  ret void
}

define void @__tsllvm_thread_ended() {
  call void @notify(i64 ${Message.MainThreadEnded})
  ret void
}

define void @__tsllvm_will_fork() {
  call void @notify(i64 ${Message.WillFork})
  ret void
}

define void @__tsllvm_finish(i32 %status, ptr %list) {
  %is_served = call i1 @is_served()
  br i1 %is_served, label %announce, label %end
announce:
  call void @announce_exit()
  br label %end
end:
  call i32 @make_calls(ptr %list)
  call void @_exit(i32 %status)
  unreachable
}

; If the C library called exit by itself, only it knows the status, so it must go on.
define void @__tsllvm_finish_if_known(ptr %list) {
  %wide = load i64, ptr @exit_status
  %is_known = icmp sge i64 %wide, 0
  br i1 %is_known, label %finish, label %done
finish:
  %status = trunc i64 %wide to i32
  call void @__tsllvm_finish(i32 %status, ptr %list)
  unreachable
done:
  ret void
}

define void @__tsllvm_crash(i32 %signal, ptr %information, ptr %context) {
  %is_served = call i1 @is_served()
  br i1 %is_served, label %report, label %die
report:
  %kind = zext i32 %signal to i64
  call void @report_crash(i64 %kind, ptr %information, ptr %context)
  br label %die
die:
  call i32 @raise(i32 %signal)
  ret void
}`;
}
