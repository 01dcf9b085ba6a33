// What rustc writes is read as LLVM reads it, and what we write of it is no larger.
// REQUIRES: llvm, rustc
// RUN: rustc --crate-type=lib --crate-name=sample -g -O --emit=llvm-bc %s -o %t.bc
// RUN: tsllvm-dis %t.bc -o %t.ll && tsllvm-as %t.ll -o %t.ours.bc
// RUN: llvm-diff-22 %t.bc %t.ours.bc
// RUN: tsfilecheck %s < %t.ll
// RUN: test $(wc -c < %t.ours.bc) -le $(wc -c < %t.bc)
// CHECK: define {{.*}} @longest(
// CHECK: !DICompileUnit(language: DW_LANG_Rust

#[no_mangle]
pub fn longest(text: &str) -> Option<String> {
    text.split(' ').max_by_key(|word| word.len()).map(str::to_owned)
}
