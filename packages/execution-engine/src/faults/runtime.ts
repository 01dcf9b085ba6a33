// The native side of faults in a `Jit`'s code. It cannot count on JavaScript, whose thread may be the one that faulted
// or be waiting for it, so it has its own table of what the code is.
//
// Each system adds its handler, which finds the frames and calls @recover or @report, and these:
//   void @__tsllvm_install()         once
//   void @__tsllvm_enter_thread()    readies the calling thread, on koffi's stack, for an overflow
//   void @print(ptr text)
//   void @print_foreign(i64 address)

import type { Convention } from '../cpus/cpu.ts';
import { ABANDON, GuardWord } from '../executor/guard-data.ts';
import { BLOCK_HEADER, BOUNDARY, FRAME_BREAK, PLAIN_ROUTINES, ROW_WORDS } from './table.ts';

/** How far from its entry a plain routine is taken to reach. Its neighbours in the C library are of its kind. */
const PLAIN_ROUTINE_SIZE = 2048;

export function textConstant(name: string, text: string): string {
  return `@${name} = private constant [${text.length + 1} x i8] c"${text.replaceAll('\n', '\\0A')}\\00"`;
}

/** Defines @signal_name, which is null for a number that is not listed. */
export function signalNames(names: readonly (readonly [number, string])[]): string {
  const choices = names.map(
    ([number], at) => `
  %is${at} = icmp eq i32 %number, ${number | 0}
  %name${at} = select i1 %is${at}, ptr @signal${at}, ptr ${at === 0 ? 'null' : `%name${at - 1}`}`,
  );
  return `${names.map(([, name], at) => textConstant(`signal${at}`, name)).join('\n')}
define internal ptr @signal_name(i32 %number) {${choices.join('')}
  ret ptr %name${names.length - 1}
}`;
}

/** The blocks of `table.ts` are in a list. A block starts with the next, and with what points to itself. */
const TABLE = `
@blocks = internal global ptr null
@is_locked = internal global i32 0
@__tsllvm_guards = global ptr null
${textConstant('boundary', BOUNDARY)}

declare ptr @malloc(i64)
declare void @free(ptr)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)

define internal void @lock() {
entry:
  br label %try
try:
  %was = atomicrmw xchg ptr @is_locked, i32 1 acquire
  %is_free = icmp eq i32 %was, 0
  br i1 %is_free, label %done, label %try
done:
  ret void
}

define internal void @unlock() {
  store atomic i32 0, ptr @is_locked release, align 4
  ret void
}

define internal void @chain(ptr %link, ptr %block) {
  store ptr %block, ptr %link
  %is_end = icmp eq ptr %block, null
  br i1 %is_end, label %done, label %more
more:
  %back = getelementptr ptr, ptr %block, i64 1
  store ptr %link, ptr %back
  br label %done
done:
  ret void
}

define ptr @__tsllvm_add_block(ptr %bytes, i64 %size) {
  %block = call ptr @malloc(i64 %size)
  call void @llvm.memcpy.p0.p0.i64(ptr %block, ptr %bytes, i64 %size, i1 false)
  call void @lock()
  %first = load ptr, ptr @blocks
  call void @chain(ptr %block, ptr %first)
  call void @chain(ptr @blocks, ptr %block)
  call void @unlock()
  ret ptr %block
}

define void @__tsllvm_remove_block(ptr %block) {
  call void @lock()
  %links = load [2 x ptr], ptr %block
  %next = extractvalue [2 x ptr] %links, 0
  %link = extractvalue [2 x ptr] %links, 1
  call void @chain(ptr %link, ptr %next)
  call void @unlock()
  call void @free(ptr %block)
  ret void
}

define internal ptr @search_block(ptr %block, i64 %address) {
entry:
  %rows = getelementptr i64, ptr %block, i64 ${BLOCK_HEADER}
  br label %look
look:
  %at = phi ptr [ %rows, %entry ], [ %next, %test ]
  %row = load [${ROW_WORDS} x i64], ptr %at
  %start = extractvalue [${ROW_WORDS} x i64] %row, 0
  %is_end = icmp eq i64 %start, 0
  br i1 %is_end, label %none, label %test
test:
  %size = extractvalue [${ROW_WORDS} x i64] %row, 1
  %offset = sub i64 %address, %start
  %is_within = icmp ult i64 %offset, %size
  %next = getelementptr i64, ptr %at, i64 ${ROW_WORDS}
  br i1 %is_within, label %found, label %look
found:
  %text_offset = extractvalue [${ROW_WORDS} x i64] %row, 2
  %text = getelementptr i8, ptr %block, i64 %text_offset
  ret ptr %text
none:
  ret ptr null
}

; The guard that is in a call on a thread, or else the one whose code holds an address.
define internal ptr @find_guard(i64 %thread, i64 %address) {
entry:
  br label %look
look:
  %link = phi ptr [ @__tsllvm_guards, %entry ], [ %next, %test ]
  %guard = load atomic ptr, ptr %link acquire, align 8
  %is_end = icmp eq ptr %guard, null
  br i1 %is_end, label %done, label %test
test:
  %next = getelementptr i8, ptr %guard, i64 ${GuardWord.Next}
  %user.at = getelementptr i8, ptr %guard, i64 ${GuardWord.Thread}
  %user = load i64, ptr %user.at
  %is_user = icmp eq i64 %user, %thread
  %end.at = getelementptr i8, ptr %guard, i64 ${GuardWord.Abandon}
  %end = load i64, ptr %end.at
  %distance = sub i64 %end, %address
  %is_within = icmp ule i64 %distance, ${ABANDON}
  %is_found = or i1 %is_user, %is_within
  br i1 %is_found, label %done, label %look
done:
  ret ptr %guard
}

; Null for an address that is not the JIT's.
define ptr @__tsllvm_describe(i64 %address) {
entry:
  call void @lock()
  br label %look
look:
  %link = phi ptr [ @blocks, %entry ], [ %block, %search ]
  %block = load ptr, ptr %link
  %is_end = icmp eq ptr %block, null
  br i1 %is_end, label %other, label %search
search:
  %text = call ptr @search_block(ptr %block, i64 %address)
  %is_found = icmp ne ptr %text, null
  br i1 %is_found, label %found, label %look
found:
  call void @unlock()
  ret ptr %text
other:
  call void @unlock()
  %guard = call ptr @find_guard(i64 -1, i64 %address)
  %is_foreign = icmp eq ptr %guard, null
  %result = select i1 %is_foreign, ptr null, ptr @boundary
  ret ptr %result
}

define internal i1 @is_ours(i64 %address) {
  %text = call ptr @__tsllvm_describe(i64 %address)
  %result = icmp ne ptr %text, null
  ret i1 %result
}`;

const REPORT = `
${textConstant('heading', 'tsllvm: fatal ')}
${textConstant('reason', ' outside what the JIT can recover from')}
${textConstant('break', FRAME_BREAK)}
${textConstant('newline', '\n')}

; Prints the frames, each repeat once, if any is the JIT's. Returns whether one is.
define internal i1 @report(ptr %signal, ptr %frames, i64 %count) {
entry:
  br label %look
look:
  %depth = phi i64 [ %count, %entry ], [ %outer, %test ]
  %is_none = icmp eq i64 %depth, 0
  br i1 %is_none, label %done, label %test
test:
  %outer = sub i64 %depth, 1
  %outer.at = getelementptr i64, ptr %frames, i64 %outer
  %candidate = load i64, ptr %outer.at
  %is_ours = call i1 @is_ours(i64 %candidate)
  br i1 %is_ours, label %begin, label %look
begin:
  call void @print(ptr @heading)
  call void @print(ptr %signal)
  call void @print(ptr @reason)
  br label %frame
frame:
  %index = phi i64 [ 0, %begin ], [ %next, %step ]
  %last = phi i64 [ 0, %begin ], [ %address, %step ]
  %at = getelementptr i64, ptr %frames, i64 %index
  %address = load i64, ptr %at
  %is_repeat = icmp eq i64 %address, %last
  br i1 %is_repeat, label %step, label %show
show:
  call void @print(ptr @break)
  %text = call ptr @__tsllvm_describe(i64 %address)
  %is_foreign = icmp eq ptr %text, null
  br i1 %is_foreign, label %foreign, label %own
own:
  call void @print(ptr %text)
  br label %step
foreign:
  call void @print_foreign(i64 %address)
  br label %step
step:
  %next = add i64 %index, 1
  %has_more = icmp ult i64 %next, %depth
  br i1 %has_more, label %frame, label %end
end:
  call void @print(ptr @newline)
  ret i1 true
done:
  ret i1 false
}`;

const PLAIN_TESTS = PLAIN_ROUTINES.map(
  (_, at) => `
  %start${at} = load i64, ptr getelementptr (i64, ptr @__tsllvm_plain_routines, i64 ${at})
  %offset${at} = sub i64 %address, %start${at}
  %is_in${at} = icmp ult i64 %offset${at}, ${PLAIN_ROUTINE_SIZE}
  %is_known${at} = icmp ne i64 %start${at}, 0
  %is_this${at} = and i1 %is_in${at}, %is_known${at}
  %is_any${at} = or i1 %is_this${at}, ${at === 0 ? 'false' : `%is_any${at - 1}`}`,
);

function recovery({ threadReader }: Convention): string {
  const store = (word: GuardWord, value: string): string => `
  %word${word} = getelementptr i8, ptr %guard, i64 ${word}
  store ${value}, ptr %word${word}`;
  return `
@__tsllvm_plain_routines = global [${PLAIN_ROUTINES.length} x i64] zeroinitializer

define internal i1 @is_plain(i64 %address) {${PLAIN_TESTS.join('')}
  ret i1 %is_any${PLAIN_ROUTINES.length - 1}
}

; Where the thread is to go on after a fault, or null if it cannot. There are at least two words of frames.
define internal ptr @recover(ptr %signal, i64 %fault, i1 %is_overflow, ptr %frames, i64 %count) {
  %innermost = load [2 x i64], ptr %frames
  %instruction = extractvalue [2 x i64] %innermost, 0
  %caller = extractvalue [2 x i64] %innermost, 1
  %is_plain = call i1 @is_plain(i64 %instruction)
  %site = select i1 %is_plain, i64 %caller, i64 %instruction
  %is_ours = call i1 @is_ours(i64 %site)
  %thread = call i64 asm "${threadReader.replace('\n', '\\0A')}", "=r"()
  %guard = call ptr @find_guard(i64 %thread, i64 -1)
  %is_guarded = icmp ne ptr %guard, null
  %may_go_on = and i1 %is_ours, %is_guarded
  br i1 %may_go_on, label %ask, label %refuse
ask:
  %flag.at = getelementptr i8, ptr %guard, i64 ${GuardWord.CanAbandon}
  %flag = load i8, ptr %flag.at
  %can_abandon = icmp ne i8 %flag, 0
  br i1 %can_abandon, label %abandon, label %refuse
abandon:
  %overflow = zext i1 %is_overflow to i64
  ${store(GuardWord.Signal, 'ptr %signal')}
  ${store(GuardWord.FaultAddress, 'i64 %fault')}
  ${store(GuardWord.IsOverflow, 'i64 %overflow')}
  ${store(GuardWord.FrameCount, 'i64 %count')}
  %copy = getelementptr i8, ptr %guard, i64 ${GuardWord.Frames}
  %size = mul i64 %count, 8
  call void @llvm.memcpy.p0.p0.i64(ptr %copy, ptr %frames, i64 %size, i1 false)
  %exit.at = getelementptr i8, ptr %guard, i64 ${GuardWord.Abandon}
  %exit = load ptr, ptr %exit.at
  ret ptr %exit
refuse:
  ret ptr null
}`;
}

export function faultRuntimeSource(convention: Convention, systemPart: string): string {
  return [TABLE, REPORT, recovery(convention), systemPart].join('\n');
}
