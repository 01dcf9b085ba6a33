; RUN: not tsllvm-as %s -o /dev/null 2>&1 | tsfilecheck %s -implicit-check-not=": error: "

define i32 @diamond(i1 %c) {
entry:
  br i1 %c, label %then, label %join
then:
  %x = add i32 1, 2
  br label %join
join:
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the definition of '%x' does not dominate this use
  ret i32 %x
  ; CHECK: :[[@LINE-5]]:{{[0-9]+}}: note: '%x' is defined here
  ; CHECK: hint: '%join' can be reached without passing through '%then'
}

define void @order() {
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the definition of '%b' does not dominate this use
  %a = add i32 %b, 1
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: '%b' is used by its own definition
  %b = add i32 %b, 1
  ret void
dead:
  %anything = add i32 %anything, %a
  ret void
}

define void @phis(i32 %n) {
entry:
  switch i32 %n, label %other [ i32 0, label %join  i32 1, label %join ]
other:
  %late = add i32 %n, 1
  br label %join
join:
  %fine = phi i32 [ 0, %entry ], [ %late, %other ], [ 0, %entry ]
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: this phi has no entry for the predecessor '%other'
  %missing = phi i32 [ 0, %entry ], [ 0, %entry ]
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: this phi needs one entry for each edge from '%entry', and there are 2 edges
  %single = phi i32 [ 0, %entry ], [ 0, %other ]
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: this phi has an entry for '%join', which is not a predecessor of '%join'
  %stranger = phi i32 [ 0, %entry ], [ 0, %entry ], [ 0, %join ]
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: this phi has entries with different values for the block '%entry'
  %ambiguous = phi i32 [ 0, %entry ], [ 1, %entry ], [ 0, %other ]
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the definition of '%late' does not dominate this use
  %early = phi i32 [ %late, %entry ], [ %late, %entry ], [ 0, %other ]
  %sum = add i32 %fine, 1
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: phi nodes must be grouped at the top of their block
  %stray = phi i32 [ 0, %entry ], [ 0, %entry ], [ 0, %other ]
  ret void
}

define void @loop() {
entry:
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: the entry block of a function cannot have predecessors
  br label %entry
}

define void @atomics(ptr %p) {
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: an atomic access must be a power of two of whole bytes, and i24 has 24 bits
  %a = load atomic i24, ptr %p acquire, align 4
  ; CHECK: :[[@LINE+1]]:{{[0-9]+}}: error: an atomic store must have an integer, pointer, floating-point or fixed vector type
  store atomic { i8 } zeroinitializer, ptr %p release, align 1
  ret void
}
