; An exception takes a function's record off the shadow stack. Roots with metadata come first.
; REQUIRES: native
; RUN: tslli %s
; RUN: tslli -force-interpreter %s
; RUN: tsopt -passes=shadow-stack-gc-lowering -S %s | tsfilecheck %s
; CHECK: @__gc_rooted = internal constant {{.*}} { i32 2, i32 1, [1 x ptr] [ptr @_ZTIi] }
; CHECK: %described = getelementptr {{.*}} %gc.frame, i64 16
@llvm_gc_root_chain = external global ptr
@_ZTIi = external constant ptr
declare ptr @__cxa_allocate_exception(i64)
declare void @__cxa_throw(ptr, ptr, ptr)
declare i32 @__gxx_personality_v0(...)

define void @rooted() gc "shadow-stack" {
  %plain = alloca ptr
  %described = alloca ptr
  call void @llvm.gcroot(ptr %plain, ptr null)
  call void @llvm.gcroot(ptr %described, ptr @_ZTIi)
  %object = call ptr @__cxa_allocate_exception(i64 4)
  call void @llvm.gcwrite(ptr %object, ptr null, ptr %plain)
  %again = call ptr @llvm.gcread(ptr null, ptr %plain)
  call void @__cxa_throw(ptr %again, ptr @_ZTIi, ptr null)
  unreachable
}

define i32 @main() personality ptr @__gxx_personality_v0 {
  invoke void @rooted() to label %returned unwind label %caught
returned:
  ret i32 2
caught:
  landingpad { ptr, i32 } catch ptr null
  %top = load ptr, ptr @llvm_gc_root_chain
  %isLeft = icmp ne ptr %top, null
  %status = zext i1 %isLeft to i32
  ret i32 %status
}
