; The input of the build's warm-up runs. It has one of each thing that C and C++ front ends commonly emit, so that
; the functions which handle those things are in the code cache. What it computes does not matter.
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-pc-linux-gnu"

%struct.node = type { ptr, i64, i32, i8, double, [4 x i16] }
$visit = comdat any

@name = private unnamed_addr constant [5 x i8] c"node\00", align 1
@weights = internal constant [4 x i32] [i32 3, i32 1, i32 4, i32 1], align 16
@root = dso_local global %struct.node { ptr @name, i64 1, i32 2, i8 3, double 4.5, [4 x i16] zeroinitializer }, align 8
@handlers = dso_local global [2 x ptr] [ptr @classify, ptr getelementptr inbounds (i8, ptr @root, i64 8)], align 16
@stderr = external global ptr, align 8

declare i64 @strlen(ptr noundef captures(none)) nounwind willreturn memory(argmem: read)
declare i32 @snprintf(ptr noalias noundef writeonly, i64 noundef, ptr noundef readonly, ...) nounwind
declare noalias ptr @malloc(i64) allockind("alloc,uninitialized") allocsize(0) "alloc-family"="malloc"
declare void @free(ptr allocptr) allockind("free") "alloc-family"="malloc"
declare void @abort() cold noreturn
declare i32 @__gxx_personality_v0(...)

define internal fastcc i64 @mix(i64 noundef %a, i32 noundef %b, i8 signext %c) #0 {
  %a.address = alloca i64, align 8
  store i64 %a, ptr %a.address, align 8, !tbaa !2
  %value = load i64, ptr %a.address, align 8, !tbaa !2
  %wide = zext nneg i32 %b to i64
  %signed = sext i8 %c to i64
  %product = mul nsw i64 %value, 1099511628211
  %shifted = lshr i64 %product, %wide
  %rotated = call i64 @llvm.fshl.i64(i64 %shifted, i64 %shifted, i64 13)
  %masked = and i64 %rotated, 65535
  %joined = or disjoint i64 %masked, 65536
  %quotient = udiv i64 %joined, 10
  %remainder = srem i64 %signed, %joined
  %least = call i64 @llvm.umin.i64(i64 %quotient, i64 %remainder)
  %difference = sub i64 %least, %wide
  %doubled = shl nuw i64 %difference, 1
  %negative = icmp slt i64 %doubled, 0
  %result = select i1 %negative, i64 %value, i64 %doubled
  ret i64 %result
}

define dso_local noundef range(i32 0, 100) i32 @classify(i32 noundef %kind) #0 {
entry:
  switch i32 %kind, label %other [ i32 0, label %done  i32 1, label %table  i32 2, label %done
                                   i32 3, label %text  i32 4, label %table  i32 900, label %text ]
table:
  %index = and i32 %kind, 3
  %slot = getelementptr inbounds [4 x i32], ptr @weights, i64 0, i32 %index
  %weight = load i32, ptr %slot, align 4, !range !3
  br label %done
text:
  %length = tail call i64 @strlen(ptr noundef nonnull dereferenceable(1) @name)
  %short = trunc i64 %length to i32
  br label %done
other:
  call void @abort()
  unreachable
done:
  %result = phi i32 [ 7, %entry ], [ 7, %entry ], [ %weight, %table ], [ %short, %text ]
  ret i32 %result
}

define linkonce_odr dso_local { i64, i1 } @visit(ptr noundef nonnull align 8 %node, i64 %count) #0 comdat personality ptr @__gxx_personality_v0 {
entry:
  %copy = alloca %struct.node, align 8
  %buffer = alloca [64 x i8], align 16
  call void @llvm.lifetime.start.p0(ptr %copy)
  call void @llvm.memcpy.p0.p0.i64(ptr align 8 %copy, ptr align 8 %node, i64 40, i1 false)
  call void @llvm.memset.p0.i64(ptr align 16 %buffer, i8 0, i64 64, i1 false)
  %block = call ptr @malloc(i64 64)
  %failed = icmp eq ptr %block, null
  %empty = icmp eq i64 %count, 0
  %skip = or i1 %failed, %empty
  br i1 %skip, label %exit, label %loop, !prof !4
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %latch ]
  %hash = phi i64 [ 17, %entry ], [ %mixed, %latch ]
  %sum = phi double [ 0.0, %entry ], [ %total, %latch ]
  %kind.address = getelementptr inbounds nuw %struct.node, ptr %copy, i32 0, i32 2
  %kind = load i32, ptr %kind.address, align 8
  %byte.address = getelementptr inbounds i8, ptr %buffer, i64 %i
  %byte = load i8, ptr %byte.address, align 1
  %handler = load ptr, ptr @handlers, align 16
  %class = invoke i32 %handler(i32 noundef %kind) to label %latch unwind label %cleanup
latch:
  %mixed = call fastcc i64 @mix(i64 %hash, i32 %class, i8 signext %byte)
  %size.address = getelementptr inbounds nuw i8, ptr %node, i64 8
  %size = load i64, ptr %size.address, align 8, !tbaa !2
  %grown = add nsw i64 %size, 1
  store i64 %grown, ptr %size.address, align 8, !tbaa !2
  %pair = load <2 x i64>, ptr %copy, align 8
  %lanes = insertelement <2 x i64> poison, i64 %mixed, i64 0
  %splat = shufflevector <2 x i64> %lanes, <2 x i64> poison, <2 x i32> zeroinitializer
  %blend = xor <2 x i64> %pair, %splat
  store <2 x i64> %blend, ptr %block, align 8
  %real = sitofp i32 %class to double
  %total = call double @llvm.fmuladd.f64(double %real, double 0.25, double %sum)
  %stream = load ptr, ptr @stderr, align 8
  %address = ptrtoint ptr %stream to i64
  call i32 (ptr, i64, ptr, ...) @snprintf(ptr %buffer, i64 64, ptr @name, double %total, i64 %address, i64 %hash, i64 %size, i32 %kind)
  %next = add nuw i64 %i, 1
  %more = icmp ult i64 %next, %count
  %small = fcmp olt double %total, 100.0
  %again = select i1 %more, i1 %small, i1 false
  br i1 %again, label %loop, label %exit, !llvm.loop !5
cleanup:
  %exception = landingpad { ptr, i32 } cleanup
  call void @free(ptr %block)
  resume { ptr, i32 } %exception
exit:
  %final = phi i64 [ 0, %entry ], [ %mixed, %latch ]
  call void @free(ptr %block)
  call void @llvm.lifetime.end.p0(ptr %copy)
  %result = call { i64, i1 } @llvm.uadd.with.overflow.i64(i64 %final, i64 %count)
  ret { i64, i1 } %result
}

; As a front end emits it: variables in memory, repeated work, constants left to fold, and a block that nothing reaches.
define dso_local double @unoptimised(ptr noundef %list, i32 noundef %limit) #0 {
entry:
  %cursor = alloca ptr, align 8
  %count = alloca i32, align 4
  %unsigned = alloca i64, align 8
  %local = alloca %struct.node, align 8
  store ptr %list, ptr %cursor, align 8
  store i32 0, ptr %count, align 4
  %all = sext i32 -1 to i64
  %half = lshr i64 %all, 1
  %is.large = icmp ugt i64 %half, 4096
  %chosen = select i1 %is.large, i64 %half, i64 0
  store i64 %chosen, ptr %unsigned, align 8
  %one = sitofp i32 1 to double
  %third = fdiv double %one, 3.0
  %fresh = call ptr @malloc(i64 40)
  %unset = load i64, ptr %fresh, align 8
  store i64 %unset, ptr %local, align 8
  br label %test
test:
  %node = load ptr, ptr %cursor, align 8
  %is.node = icmp ne ptr %node, null
  %seen = load i32, ptr %count, align 4
  %has.room = icmp slt i32 %seen, %limit
  %both = and i1 %is.node, %has.room
  br i1 %both, label %body, label %end
body:
  %size.address = getelementptr inbounds %struct.node, ptr %node, i32 0, i32 1
  %size = load i64, ptr %size.address, align 8, !tbaa !11
  %kind.address = getelementptr inbounds %struct.node, ptr %node, i32 0, i32 2
  store i32 %seen, ptr %kind.address, align 8, !tbaa !12
  %size.address.again = getelementptr inbounds %struct.node, ptr %node, i32 0, i32 1
  %size.again = load i64, ptr %size.address.again, align 8, !tbaa !2
  %low = load i32, ptr %size.address, align 8
  %scaled = shl i32 %seen, 2
  %offset = add i32 %scaled, 4
  %bits = and i32 %offset, 3
  %is.flag = icmp eq i32 %bits, %low
  %flag = zext i1 %is.flag to i32
  %is.set = icmp ne i32 %flag, 0
  br i1 %is.set, label %then, label %step
then:
  %sum = add i64 %size, %size.again
  store i64 %sum, ptr %unsigned, align 8
  %old = atomicrmw add ptr %fresh, i64 %sum acq_rel, align 8
  %is.same = icmp eq ptr %node, %local
  br i1 %is.same, label %end, label %step
dead:
  br label %step
step:
  %is.first = icmp eq i32 %seen, 0
  %following = add nsw i32 %seen, 1
  store i32 %following, ptr %count, align 4
  %next = load ptr, ptr %node, align 8
  store ptr %next, ptr %cursor, align 8
  br i1 %is.first, label %test, label %end
end:
  %last = load i32, ptr %count, align 4
  %is.negative = icmp slt i32 %last, 0
  %total = load i64, ptr %unsigned, align 8
  %real = uitofp i64 %total to double
  %part = fmul double %real, %third
  %result = select i1 %is.negative, double 0.0, double %part
  ret double %result
}

define dso_local { i32, i1 } @update(ptr noundef %node, ptr noundef %other, i32 noundef %index, i1 %flag) #0 {
entry:
  %scratch = alloca [8 x i32], align 16
  %size = getelementptr inbounds %struct.node, ptr %node, i32 0, i32 1
  %count = getelementptr inbounds %struct.node, ptr %other, i32 0, i32 2
  %wide = sext i32 %index to i64
  %slot = getelementptr inbounds [8 x i32], ptr %scratch, i64 0, i64 %wide
  %before = load i64, ptr %size, align 8, !tbaa !11
  store i32 %index, ptr %slot, align 4
  store i32 %index, ptr %count, align 8, !tbaa !12
  %signal = load volatile i32, ptr @weights, align 16
  %either = select i1 %flag, ptr %scratch, ptr %other
  store i32 %signal, ptr %either, align 4
  %again = load i32, ptr %slot, align 4
  %after = load i64, ptr %size, align 8, !tbaa !11
  %same = icmp eq i64 %before, %after
  br i1 %same, label %scale, label %done
scale:
  %weight = load i32, ptr getelementptr inbounds (i8, ptr @weights, i64 4), align 4
  %product = mul nsw i32 %again, 12
  %quotient = udiv i32 %product, %weight
  %masked = and i32 %quotient, 255
  br label %done
done:
  %first = phi i32 [ %masked, %scale ], [ 1, %entry ]
  %second = phi i32 [ %masked, %scale ], [ 1, %entry ]
  %is.two = icmp eq i32 %second, 2
  %partial = insertvalue { i32, i1 } poison, i32 %first, 0
  %pair = insertvalue { i32, i1 } %partial, i1 %is.two, 1
  ret { i32, i1 } %pair
}

define dso_local i32 @main() #0 {
  %result = call { i64, i1 } @visit(ptr @root, i64 3)
  %overflow = extractvalue { i64, i1 } %result, 1
  %status = zext i1 %overflow to i32
  ret i32 %status
}

attributes #0 = { uwtable "min-legal-vector-width"="0" "target-cpu"="x86-64" "target-features"="+cmov,+sse,+sse2" }

!llvm.module.flags = !{!7, !8}
!0 = !{!"warm-up types"}
!1 = !{!"long", !0, i64 0}
!2 = !{!1, !1, i64 0}
!3 = !{i32 0, i32 5}
!4 = !{!"branch_weights", i32 1, i32 2000}
!5 = distinct !{!5, !6}
!6 = !{!"llvm.loop.mustprogress"}
!7 = !{i32 8, !"PIC Level", i32 2}
!8 = !{i32 7, !"PIE Level", i32 2}
!9 = !{!"int", !0, i64 0}
!10 = !{!"node", !1, i64 8, !9, i64 16}
!11 = !{!10, !1, i64 8}
!12 = !{!10, !9, i64 16}
