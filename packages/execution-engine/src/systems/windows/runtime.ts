// What Windows adds to `program/runtime.ts`. Node has a C run time of its own, so `exit` runs none of its handlers.

export const SIGABRT = 22;
/** The codes of GCC's exceptions, whose unwinder wants control back if nothing catches one. */
const [GCC_MASK, GCC_CODE] = [0x20ffffff, 0x20474343];
const CONTINUE_EXECUTION = -1;
const ABORT_STATUS = 3;

export const WINDOWS_RUNTIME = `
; The JavaScript thread, whose own messages nobody would answer.
@__tsllvm_server = global i32 0

declare i32 @WaitOnAddress(ptr, ptr, i64, i32)
declare void @WakeByAddressSingle(ptr)
declare i16 @RtlCaptureStackBackTrace(i32, i32, ptr, ptr)
declare i32 @GetCurrentThreadId()
declare i32 @GetLastError()
declare void @SetLastError(i32)
declare i32 @TerminateProcess(i64, i32)
declare i32 @fflush(ptr)
declare void @__cxa_finalize(ptr)
declare void @__tsllvm_finalize_thread(ptr)

define internal void @await_change(ptr %word, i32 %value, i32 %milliseconds) {
  %unwanted = alloca i32
  store i32 %value, ptr %unwanted
  %is_patient = icmp eq i32 %milliseconds, 0
  %limit = select i1 %is_patient, i32 -1, i32 %milliseconds
  call i32 @WaitOnAddress(ptr %word, ptr %unwanted, i64 4, i32 %limit)
  ret void
}

define internal void @wake_one(ptr %word) {
  call void @WakeByAddressSingle(ptr %word)
  ret void
}

define internal i64 @send(i64 %question) {
  %error = call i32 @GetLastError()
  %answer = call i64 @exchange(i64 %question)
  call void @SetLastError(i32 %error)
  ret i64 %answer
}

define internal i32 @trace(ptr %frames, i32 %limit) {
  %count = call i16 @RtlCaptureStackBackTrace(i32 0, i32 %limit, ptr %frames, ptr null)
  %result = zext i16 %count to i32
  ret i32 %result
}

define void @__tsllvm_finish() {
  call void @__tsllvm_finalize_thread(ptr null)
  call void @__cxa_finalize(ptr null)
  call i32 @fflush(ptr null)
  call void @announce_exit()
  ret void
}

define internal void @die(i32 %code, ptr %information, ptr %context, i32 %status) {
  %thread = call i32 @GetCurrentThreadId()
  %server = load i32, ptr @__tsllvm_server
  %is_served = icmp ne i32 %thread, %server
  br i1 %is_served, label %report, label %end
report:
  %kind = zext i32 %code to i64
  call void @report_crash(i64 %kind, ptr %information, ptr %context)
  br label %end
end:
  call i32 @TerminateProcess(i64 -1, i32 %status)
  unreachable
}

define i32 @__tsllvm_crash(ptr %pointers) {
  %both = load [2 x ptr], ptr %pointers
  %information = extractvalue [2 x ptr] %both, 0
  %code = load i32, ptr %information
  %family = and i32 %code, ${GCC_MASK}
  %is_thrown = icmp eq i32 %family, ${GCC_CODE}
  br i1 %is_thrown, label %resume, label %die
resume:
  ret i32 ${CONTINUE_EXECUTION}
die:
  %context = extractvalue [2 x ptr] %both, 1
  call void @die(i32 %code, ptr %information, ptr %context, i32 %code)
  unreachable
}

define void @__tsllvm_abort() {
  call void @die(i32 ${SIGABRT}, ptr null, ptr null, i32 ${ABORT_STATUS})
  unreachable
}`;
