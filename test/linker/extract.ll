; RUN: tsllvm-extract -S -func=main %s | tsfilecheck %s --check-prefix=ONE --implicit-check-not=leaf --implicit-check-not=@other
; ONE: @text = external hidden constant [2 x i8]
; ONE: define i32 @main()
; ONE: declare hidden i32 @helper(ptr)

; RUN: tsllvm-extract -S -rfunc='^ma' -recursive -keep-const-init %s | tsfilecheck %s --check-prefix=DEEP --implicit-check-not=@other
; DEEP: @text = hidden constant [2 x i8] c"a\00"
; DEEP: define hidden i32 @helper(ptr %p)
; DEEP: define weak_odr i32 @leaf()

; RUN: tsllvm-extract -S -alias=nickname %s | tsfilecheck %s --check-prefix=ALIAS
; ALIAS: @other = global i32 1
; ALIAS: @nickname = alias i32, ptr @other

; The two halves make up the whole again.
; RUN: tsllvm-extract -func=helper %s -o %t.helper.bc
; RUN: tsllvm-extract -func=helper -delete %s -o %t.rest.bc
; RUN: tsllvm-link -S %t.rest.bc %t.helper.bc | tsfilecheck %s --check-prefix=WHOLE --implicit-check-not=declare
; WHOLE-COUNT-3: define

; RUN: not tsllvm-extract -func=helpr %s 2>&1 | tsfilecheck %s --check-prefix=MISSING
; MISSING: error: the module has no function named 'helpr'; did you mean 'helper'?
; RUN: not tsllvm-extract -rglob='(' %s 2>&1 | tsfilecheck %s --check-prefix=PATTERN
; PATTERN: error: invalid regular expression

@text = private constant [2 x i8] c"a\00"
@other = global i32 1
@nickname = alias i32, ptr @other

define i32 @main() {
  %r = call i32 @helper(ptr @text)
  ret i32 %r
}

define internal i32 @helper(ptr %p) {
  %r = call i32 @leaf()
  ret i32 %r
}

define linkonce_odr i32 @leaf() {
  ret i32 1
}
