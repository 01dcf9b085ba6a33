/**
 * `__cxa_atexit` and `__cxa_finalize`, for a C library that cannot run one unit's handlers when the unit is removed.
 * A list only grows, at its head, so it needs no lock. A handler is struck out before it is called.
 */
export const EXIT_HANDLERS = `
%Handler = type { ptr, ptr, ptr, ptr }
@exit_handlers = internal global ptr null

declare ptr @calloc(i64, i64)

define internal i32 @add_handler(ptr %list, ptr %function, ptr %argument, ptr %owner) {
  %node = call ptr @calloc(i64 1, i64 32)
  %is_lacking = icmp eq ptr %node, null
  br i1 %is_lacking, label %fail, label %push
push:
  %head = load atomic ptr, ptr %list acquire, align 8
  %a = insertvalue %Handler poison, ptr %head, 0
  %b = insertvalue %Handler %a, ptr %function, 1
  %c = insertvalue %Handler %b, ptr %argument, 2
  %d = insertvalue %Handler %c, ptr %owner, 3
  store %Handler %d, ptr %node
  %swap = cmpxchg ptr %list, ptr %head, ptr %node acq_rel acquire
  %is_done = extractvalue { ptr, i1 } %swap, 1
  br i1 %is_done, label %done, label %push
done:
  ret i32 0
fail:
  ret i32 -1
}

; Those of one owner, or with null all of them. It starts again if a handler adds another.
define internal void @run_handlers(ptr %list, ptr %owner) {
entry:
  br label %start
start:
  %head = load atomic ptr, ptr %list acquire, align 8
  br label %next
next:
  %node = phi ptr [ %head, %start ], [ %rest, %look ], [ %rest, %claim ], [ %rest, %run ]
  %is_end = icmp eq ptr %node, null
  br i1 %is_end, label %done, label %look
look:
  %handler = load %Handler, ptr %node
  %rest = extractvalue %Handler %handler, 0
  %its_owner = extractvalue %Handler %handler, 3
  %is_owned = icmp eq ptr %its_owner, %owner
  %takes_all = icmp eq ptr %owner, null
  %is_wanted = or i1 %is_owned, %takes_all
  br i1 %is_wanted, label %claim, label %next
claim:
  %place = getelementptr %Handler, ptr %node, i64 0, i32 1
  %function = atomicrmw xchg ptr %place, ptr null acq_rel
  %has_run = icmp eq ptr %function, null
  br i1 %has_run, label %next, label %run
run:
  %argument = extractvalue %Handler %handler, 2
  call void %function(ptr %argument)
  %now = load atomic ptr, ptr %list acquire, align 8
  %is_same = icmp eq ptr %now, %head
  br i1 %is_same, label %next, label %start
done:
  ret void
}

define i32 @__cxa_atexit(ptr %function, ptr %argument, ptr %owner) {
  %result = call i32 @add_handler(ptr @exit_handlers, ptr %function, ptr %argument, ptr %owner)
  ret i32 %result
}

define void @__cxa_finalize(ptr %owner) {
  call void @run_handlers(ptr @exit_handlers, ptr %owner)
  ret void
}`;
