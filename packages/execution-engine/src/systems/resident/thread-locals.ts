import { THREAD_LOCAL_FINDER } from '../../session/emulated-thread-locals.ts';

/**
 * The other half of `emulateThreadLocals`. Each variable gets a number at its first use, and each thread has an array
 * of its copies. It needs `EXIT_HANDLERS`, and from the system `void @create_key()`, whose destructor is
 * `@end_thread`, `ptr @get_thread()` and `void @set_thread(ptr)`.
 */
export const THREAD_LOCALS = `
; The number of copies that there is room for, the copies, and the thread's exit handlers.
%Thread = type { i64, ptr, ptr }
; Its number, size, alignment and first value.
%Variable = type { i64, i64, i64, ptr }
@variable_count = internal global i64 0
@llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 65535, ptr @create_key, ptr null }]

declare void @free(ptr)
declare void @abort()
declare ptr @memcpy(ptr, ptr, i64)

define internal ptr @allocate(i64 %size) {
  %block = call ptr @calloc(i64 1, i64 %size)
  %is_lacking = icmp eq ptr %block, null
  br i1 %is_lacking, label %fail, label %done
fail:
  call void @abort()
  unreachable
done:
  ret ptr %block
}

define internal ptr @own_thread() {
  %old = call ptr @get_thread()
  %is_new = icmp eq ptr %old, null
  br i1 %is_new, label %make, label %done
make:
  %new = call ptr @allocate(i64 24)
  call void @set_thread(ptr %new)
  ret ptr %new
done:
  ret ptr %old
}

define internal i64 @number_of(ptr %variable) {
  %number = load atomic i64, ptr %variable monotonic, align 8
  %is_new = icmp eq i64 %number, 0
  br i1 %is_new, label %assign, label %done
assign:
  %count = atomicrmw add ptr @variable_count, i64 1 monotonic
  %fresh = add i64 %count, 1
  cmpxchg ptr %variable, i64 0, i64 %fresh monotonic monotonic
  %agreed = load atomic i64, ptr %variable monotonic, align 8
  ret i64 %agreed
done:
  ret i64 %number
}

define internal ptr @slot_of(ptr %thread, i64 %number) {
  %room = load i64, ptr %thread
  %place = getelementptr %Thread, ptr %thread, i64 0, i32 1
  %old = load ptr, ptr %place
  %fits = icmp ult i64 %number, %room
  br i1 %fits, label %done, label %grow
grow:
  %more = shl i64 %number, 1
  %new_size = shl i64 %more, 3
  %old_size = shl i64 %room, 3
  %new = call ptr @allocate(i64 %new_size)
  call ptr @memcpy(ptr %new, ptr %old, i64 %old_size)
  call void @free(ptr %old)
  store i64 %more, ptr %thread
  store ptr %new, ptr %place
  br label %done
done:
  %copies = load ptr, ptr %place
  %slot = getelementptr ptr, ptr %copies, i64 %number
  ret ptr %slot
}

define internal ptr @align_up(ptr %block, i64 %alignment) {
  %address = ptrtoint ptr %block to i64
  %negated = sub i64 0, %address
  %mask = sub i64 %alignment, 1
  %gap = and i64 %negated, %mask
  %aligned = getelementptr i8, ptr %block, i64 %gap
  ret ptr %aligned
}

define ptr @${THREAD_LOCAL_FINDER}(ptr %variable) {
  %thread = call ptr @own_thread()
  %number = call i64 @number_of(ptr %variable)
  %slot = call ptr @slot_of(ptr %thread, i64 %number)
  %fields = load %Variable, ptr %variable
  %alignment = extractvalue %Variable %fields, 2
  %old = load ptr, ptr %slot
  %is_new = icmp eq ptr %old, null
  br i1 %is_new, label %make, label %done
make:
  %size = extractvalue %Variable %fields, 1
  %padded = add i64 %size, %alignment
  %new = call ptr @allocate(i64 %padded)
  store ptr %new, ptr %slot
  %template = extractvalue %Variable %fields, 3
  %is_zero = icmp eq ptr %template, null
  br i1 %is_zero, label %done, label %fill
fill:
  %start = call ptr @align_up(ptr %new, i64 %alignment)
  call ptr @memcpy(ptr %start, ptr %template, i64 %size)
  br label %done
done:
  %block = load ptr, ptr %slot
  %copy = call ptr @align_up(ptr %block, i64 %alignment)
  ret ptr %copy
}

define i32 @__cxa_thread_atexit(ptr %function, ptr %argument, ptr %owner) {
  %thread = call ptr @own_thread()
  %list = getelementptr %Thread, ptr %thread, i64 0, i32 2
  %result = call i32 @add_handler(ptr %list, ptr %function, ptr %argument, ptr %owner)
  ret i32 %result
}

; Those of a removed unit must not wait for the thread's end.
define void @__tsllvm_finalize_thread(ptr %owner) {
  %thread = call ptr @own_thread()
  %list = getelementptr %Thread, ptr %thread, i64 0, i32 2
  call void @run_handlers(ptr %list, ptr %owner)
  ret void
}

define internal void @end_thread(ptr %thread) {
entry:
  %is_none = icmp eq ptr %thread, null
  br i1 %is_none, label %done, label %finalize
finalize:
  call void @set_thread(ptr %thread)
  call void @__tsllvm_finalize_thread(ptr null)
  call void @set_thread(ptr null)
  %fields = load %Thread, ptr %thread
  %room = extractvalue %Thread %fields, 0
  %copies = extractvalue %Thread %fields, 1
  br label %next
next:
  %number = phi i64 [ 0, %finalize ], [ %after, %release ]
  %is_end = icmp eq i64 %number, %room
  br i1 %is_end, label %end, label %release
release:
  %slot = getelementptr ptr, ptr %copies, i64 %number
  %block = load ptr, ptr %slot
  call void @free(ptr %block)
  %after = add i64 %number, 1
  br label %next
end:
  call void @free(ptr %copies)
  call void @free(ptr %thread)
  br label %done
done:
  ret void
}`;
