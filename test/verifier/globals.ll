; RUN: not tsllvm-as %s -o /dev/null 2>&1 | tsfilecheck %s -implicit-check-not=": error: "

; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: a 'common' global must have a zero initializer
@common = common global i32 1
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: only global arrays can have appending linkage
@appended = appending global i32 1
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: a dllimport global must be external
@imported = dllimport global i32 1
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: each member of '@llvm.used' must be a variable, function or alias
@llvm.used = appending global [2 x ptr] [ptr @common, ptr null]
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: cannot take the address of the intrinsic '@llvm.trap'
@table = global { ptr } { ptr @llvm.trap }

; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: attribute 'zeroext' applied to incompatible type float
declare void @extended(float zeroext)
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: attributes 'readonly' and 'writeonly' are incompatible
declare void @both(ptr readonly writeonly)
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: attribute 'sret' must be on the first or second parameter
declare void @third(i8, i8, ptr sret(i64))
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: attribute 'optnone' requires 'noinline'
declare void @slow() optnone
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: 'allocsize' refers to parameter 0, which is not an integer
declare ptr @allocate(ptr) allocsize(0)
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: invalid value "some" for the attribute "frame-pointer"
declare void @framed() "frame-pointer"="some"
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the calling convention 'fastcc' does not support variadic functions
declare fastcc void @variadic(...)
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '@opaque' takes token, but is not an intrinsic
declare void @opaque(token)
declare void @llvm.trap()
declare void @elsewhere()

; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: an alias must point to a definition
@declared = alias void (), ptr @elsewhere
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: aliases cannot form a cycle
@cycle = alias i8, getelementptr (i8, ptr @cycle, i64 1)
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the resolver of an ifunc must be a definition
@chosen = ifunc void (), ptr @elsewhere

!llvm.module.flags = !{!0, !1}
!0 = !{i32 1, !"twice", i32 1}
; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the module flag "twice" is given twice
!1 = !{i32 1, !"twice", i32 2}
