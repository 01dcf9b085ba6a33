// What Windows adds to `faults/runtime.ts`: a vectored handler, which sees each exception before any frame's own.

import { signalNames, textConstant } from '../../faults/runtime.ts';
import { FRAME_LIMIT } from '../../program/messages.ts';
import { EXCEPTIONS, STACK_OVERFLOW } from './exceptions.ts';

const [CONTINUE_EXECUTION, CONTINUE_SEARCH] = [-1, 0];
/** A `CONTEXT`, and offsets in it. */
const [CONTEXT_SIZE, STACK, CODE] = [1232, 0x98, 0xf8];
/** Offsets in a thread's environment block. */
const [STACK_END, STACK_GUARANTEE] = [0x1478, 0x1748];
/** What is kept of a stack for the handler. */
const RESERVE = 1 << 16;
const GUARDED_READ_WRITE = 0x104;
/** The stack probe has no unwind information, and pushes two registers. */
const LEAF_WORDS = 3;

const FAULTS = [...EXCEPTIONS].filter(([, { signal }]) => signal !== 'SIGABRT');

export const WINDOWS_FAULT_RUNTIME = `
${signalNames(FAULTS.map(([code, { signal }]) => [code, signal]))}
${textConstant('unknown', '? (a library)')}

declare i64 @strlen(ptr)
declare i32 @_write(i32, ptr, i32)
declare ptr @AddVectoredExceptionHandler(i32, ptr)
declare i32 @TerminateProcess(i64, i32)
declare i32 @VirtualProtect(ptr, i64, i32, ptr)
declare ptr @RtlLookupFunctionEntry(i64, ptr, ptr)
declare ptr @RtlVirtualUnwind(i32, i64, i64, ptr, ptr, ptr, ptr, ptr)

define internal void @print(ptr %text) {
  %size = call i64 @strlen(ptr %text)
  %narrow = trunc i64 %size to i32
  call i32 @_write(i32 2, ptr %text, i32 %narrow)
  ret void
}

define internal void @print_foreign(i64 %address) {
  call void @print(ptr @unknown)
  ret void
}

define void @__tsllvm_install() {
  call ptr @AddVectoredExceptionHandler(i32 1, ptr @on_exception)
  ret void
}

define internal ptr @thread_word(i64 %offset) {
  %block = call ptr asm "movq %gs:0x30, $0", "=r"()
  %word = getelementptr i8, ptr %block, i64 %offset
  ret ptr %word
}

; koffi's stacks end without a guard page, and so without room to report an overflow. Each overflow uses the page up.
define void @__tsllvm_enter_thread() {
  %old = alloca i32
  %guarantee = call ptr @thread_word(i64 ${STACK_GUARANTEE})
  store i32 ${RESERVE}, ptr %guarantee
  %end.at = call ptr @thread_word(i64 ${STACK_END})
  %end = load ptr, ptr %end.at
  %page = getelementptr i8, ptr %end, i64 ${RESERVE - 4096}
  call i32 @VirtualProtect(ptr %page, i64 1, i32 ${GUARDED_READ_WRITE}, ptr %old)
  ret void
}

; Steps out of a function that has no unwind information.
define internal void @leave_leaf(ptr %context) {
entry:
  %stack.at = getelementptr i8, ptr %context, i64 ${STACK}
  %stack = load ptr, ptr %stack.at
  br label %look
look:
  %index = phi i64 [ 0, %entry ], [ %next, %step ]
  %at = getelementptr i64, ptr %stack, i64 %index
  %word = load i64, ptr %at
  %is_return = call i1 @is_ours(i64 %word)
  br i1 %is_return, label %leave, label %step
step:
  %next = add i64 %index, 1
  %has_more = icmp ult i64 %next, ${LEAF_WORDS}
  br i1 %has_more, label %look, label %leave
leave:
  %slot = phi ptr [ %at, %look ], [ %stack, %step ]
  %return = load i64, ptr %slot
  %code.at = getelementptr i8, ptr %context, i64 ${CODE}
  store i64 %return, ptr %code.at
  %outer = getelementptr i64, ptr %slot, i64 1
  store ptr %outer, ptr %stack.at
  ret void
}

; Returns how many frames there are, or 0 if a library's own handler may yet take the exception.
define internal i64 @trace(ptr %frames, ptr %given) {
entry:
  %context = alloca [${CONTEXT_SIZE} x i8], align 16
  %base = alloca i64
  %unused = alloca i64
  call void @llvm.memcpy.p0.p0.i64(ptr %context, ptr %given, i64 ${CONTEXT_SIZE}, i1 false)
  store [2 x i64] zeroinitializer, ptr %frames
  %code.at = getelementptr i8, ptr %context, i64 ${CODE}
  br label %frame
frame:
  %index = phi i64 [ 0, %entry ], [ %count, %leaf ], [ %count, %unwind ]
  %had_ours = phi i1 [ false, %entry ], [ %has_ours, %leaf ], [ %has_ours, %unwind ]
  %code = load i64, ptr %code.at
  %is_outer = icmp ne i64 %index, 0
  %back = zext i1 %is_outer to i64
  %address = sub i64 %code, %back
  %place = getelementptr i64, ptr %frames, i64 %index
  store i64 %address, ptr %place
  %count = add i64 %index, 1
  %is_ours = call i1 @is_ours(i64 %address)
  %has_ours = or i1 %had_ours, %is_ours
  %is_full = icmp eq i64 %count, ${FRAME_LIMIT}
  br i1 %is_full, label %done, label %find
find:
  %entry.at = call ptr @RtlLookupFunctionEntry(i64 %code, ptr %base, ptr null)
  %is_leaf = icmp eq ptr %entry.at, null
  br i1 %is_leaf, label %bare, label %unwind
bare:
  br i1 %is_outer, label %done, label %leaf
leaf:
  call void @leave_leaf(ptr %context)
  br label %frame
unwind:
  %image = load i64, ptr %base
  %handler = call ptr @RtlVirtualUnwind(i32 1, i64 %image, i64 %code, ptr %entry.at, ptr %context, ptr %unused, ptr %unused, ptr null)
  %has_none = icmp eq ptr %handler, null
  %goes_on = or i1 %has_none, %has_ours
  br i1 %goes_on, label %frame, label %handled
handled:
  ret i64 0
done:
  ret i64 %count
}

define internal i32 @on_exception(ptr %pointers) {
entry:
  %frames = alloca [${FRAME_LIMIT} x i64]
  %both = load [2 x ptr], ptr %pointers
  %record = extractvalue [2 x ptr] %both, 0
  %context = extractvalue [2 x ptr] %both, 1
  %kind = load i32, ptr %record
  %name = call ptr @signal_name(i32 %kind)
  %is_other = icmp eq ptr %name, null
  br i1 %is_other, label %pass_on, label %trace
trace:
  %count = call i64 @trace(ptr %frames, ptr %context)
  %is_handled = icmp eq i64 %count, 0
  br i1 %is_handled, label %pass_on, label %look
look:
  %fault.at = getelementptr i8, ptr %record, i64 40
  %fault = load i64, ptr %fault.at
  ; After a call of what is no code, the trace starts at the call.
  %instruction = load i64, ptr %frames
  %is_at_code = icmp eq i64 %instruction, %fault
  %has_caller = icmp ugt i64 %count, 1
  %is_wild = and i1 %is_at_code, %has_caller
  %skipped = zext i1 %is_wild to i64
  %first = getelementptr i64, ptr %frames, i64 %skipped
  %rest = sub i64 %count, %skipped
  %is_overflow = icmp eq i32 %kind, ${STACK_OVERFLOW | 0}
  %exit = call ptr @recover(ptr %name, i64 %fault, i1 %is_overflow, ptr %first, i64 %rest)
  %is_fatal = icmp eq ptr %exit, null
  br i1 %is_fatal, label %report, label %resume
resume:
  %code.at = getelementptr i8, ptr %context, i64 ${CODE}
  store ptr %exit, ptr %code.at
  ret i32 ${CONTINUE_EXECUTION}
report:
  %is_reported = call i1 @report(ptr %name, ptr %first, i64 %rest)
  br i1 %is_reported, label %die, label %pass_on
die:
  call i32 @TerminateProcess(i64 -1, i32 %kind)
  unreachable
pass_on:
  ret i32 ${CONTINUE_SEARCH}
}`;
