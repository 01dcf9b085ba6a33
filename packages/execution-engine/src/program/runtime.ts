// The native side of running a program. The program has a thread of its own, and the JavaScript thread only waits
// for its messages. A message is sent with system calls alone, so any thread may send one, even in a signal handler.
//
// Each system adds its handlers, and these:
//   void @await_change(ptr word, i32 value, i32 milliseconds)   waits, for ever if 0, unless the word has another value
//   void @wake_one(ptr word)
//   i64 @send(i64 message)                                      @exchange, with signals held back
//   i32 @trace(ptr frames, i32 limit)                           as `backtrace`

import { COMPILE_SYMBOL } from '../session/lazy-symbols.ts';
import { CALL_WORDS, CRASH_HEADER, FRAME_LIMIT, Message } from './messages.ts';

const [IDLE, ASKED, ANSWERED] = [0, 1, 2];

/** `__tsllvm_start` makes a zero-terminated list of calls, and exits with the bits of the last result that follow it. */
const THREAD = `
declare void @exit(i32)

; For an exit handler that the system does not tell. Negative until it is known.
@exit_status = internal global i64 -1

define void @__tsllvm_exit(i32 %status) {
  %wide = zext i32 %status to i64
  store i64 %wide, ptr @exit_status
  call void @exit(i32 %status)
  unreachable
}

define internal i32 @make_calls(ptr %list) {
entry:
  br label %next
next:
  %call = phi ptr [ %list, %entry ], [ %rest, %make ]
  %last = phi i32 [ 0, %entry ], [ %result, %make ]
  %callee = load ptr, ptr %call
  %first = getelementptr i64, ptr %call, i64 1
  %a = load i64, ptr %first
  %is_end = icmp eq ptr %callee, null
  br i1 %is_end, label %end, label %make
make:
  %second = getelementptr i64, ptr %call, i64 2
  %b = load i64, ptr %second
  %third = getelementptr i64, ptr %call, i64 3
  %c = load i64, ptr %third
  %result = call i32 %callee(i64 %a, i64 %b, i64 %c)
  %rest = getelementptr i64, ptr %call, i64 ${CALL_WORDS}
  br label %next
end:
  %mask = trunc i64 %a to i32
  %status = and i32 %last, %mask
  ret i32 %status
}

define void @__tsllvm_start(ptr %list) {
  %status = call i32 @make_calls(ptr %list)
  call void @__tsllvm_exit(i32 %status)
  unreachable
}

define internal void @announce_exit() {
  %answer = call i64 @send(i64 ${Message.Exiting})
  %list = inttoptr i64 %answer to ptr
  call i32 @make_calls(ptr %list)
  ret void
}

define i64 @${COMPILE_SYMBOL}(i64 %number) {
  %body = call i64 @send(i64 %number)
  ret i64 %body
}`;

/** `__tsllvm_serve` answers the last message and returns the next. */
const MAILBOX = `
@message = internal global i64 0
@state = internal global i32 ${IDLE}
@owner = internal global i32 0

define internal i64 @exchange(i64 %question) {
entry:
  br label %lock
lock:
  %owner = atomicrmw xchg ptr @owner, i32 1 acquire
  %is_free = icmp eq i32 %owner, 0
  br i1 %is_free, label %ask, label %queue
queue:
  call void @await_change(ptr @owner, i32 1, i32 0)
  br label %lock
ask:
  store i64 %question, ptr @message
  store atomic i32 ${ASKED}, ptr @state release, align 4
  call void @wake_one(ptr @state)
  br label %wait
wait:
  call void @await_change(ptr @state, i32 ${ASKED}, i32 0)
  %state = load atomic i32, ptr @state acquire, align 4
  %is_answered = icmp eq i32 %state, ${ANSWERED}
  br i1 %is_answered, label %done, label %wait
done:
  %answer = load i64, ptr @message
  store atomic i32 ${IDLE}, ptr @state monotonic, align 4
  store atomic i32 0, ptr @owner release, align 4
  call void @wake_one(ptr @owner)
  ret i64 %answer
}

define i64 @__tsllvm_serve(i64 %answer, i32 %has_answer, i32 %milliseconds) {
entry:
  %is_silent = icmp eq i32 %has_answer, 0
  br i1 %is_silent, label %look, label %reply
reply:
  store i64 %answer, ptr @message
  store atomic i32 ${ANSWERED}, ptr @state release, align 4
  call void @wake_one(ptr @state)
  br label %look
look:
  %state = load atomic i32, ptr @state acquire, align 4
  %is_asked = icmp eq i32 %state, ${ASKED}
  br i1 %is_asked, label %take, label %wait
wait:
  call void @await_change(ptr @state, i32 %state, i32 %milliseconds)
  %is_patient = icmp eq i32 %milliseconds, 0
  br i1 %is_patient, label %look, label %none
take:
  %question = load i64, ptr @message
  ret i64 %question
none:
  ret i64 ${Message.None}
}`;

/** Only the first thread to crash is reported. `%kind` is not 0. */
const CRASH = `
@__tsllvm_crash_record = global [${CRASH_HEADER + FRAME_LIMIT} x i64] zeroinitializer
@never = internal global i32 0

define internal void @report_crash(i64 %kind, ptr %information, ptr %context) {
  %claim = cmpxchg ptr @__tsllvm_crash_record, i64 0, i64 %kind seq_cst seq_cst
  %is_first = extractvalue { i64, i1 } %claim, 1
  br i1 %is_first, label %report, label %stop
stop:
  call void @await_change(ptr @never, i32 0, i32 0)
  br label %stop
report:
  store ptr %information, ptr getelementptr (i64, ptr @__tsllvm_crash_record, i64 1)
  store ptr %context, ptr getelementptr (i64, ptr @__tsllvm_crash_record, i64 2)
  call i64 @send(i64 ${Message.Crashed})
  %count = call i32 @trace(ptr getelementptr (i64, ptr @__tsllvm_crash_record, i64 ${CRASH_HEADER}), i32 ${FRAME_LIMIT})
  store i32 %count, ptr getelementptr (i64, ptr @__tsllvm_crash_record, i64 ${CRASH_HEADER - 1})
  call i64 @send(i64 ${Message.Traced})
  ret void
}`;

export function runtimeSource(systemPart: string): string {
  return [THREAD, MAILBOX, CRASH, systemPart].join('\n');
}
