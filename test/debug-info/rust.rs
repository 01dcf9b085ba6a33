// RUN: rustc -g --crate-type=lib -C panic=abort --emit=llvm-ir %s -o %t.ll && grep '^// GDB:' %s | cut -d: -f2- > %t.gdb
// RUN: tsllc -O0 %t.ll -filetype=obj -o %t.o && gcc %t.o -o %t && llvm-dwarfdump-22 -verify %t
// RUN: gdb -nx -batch -x %t.gdb %t | tsfilecheck %s
// REQUIRES: llvm, gcc, gdb, rustc, native
#![no_std]
#![allow(unused)]

pub enum Shape { Empty, Circle(f32), Block { sides: [u64; 3], label: &'static str } }

fn inspect(shape: Shape, hint: Option<&u8>, pair: (i8, u128)) -> i32 {
    let known = hint;
    pair.0 as i32
}

#[no_mangle]
pub extern "C" fn main() -> i32 {
    inspect(Shape::Block { sides: [1, 2, 3], label: "box" }, None, (-1, 1 << 70))
}

// GDB: break rust.rs:12
// GDB: run
// GDB: print shape
// CHECK: = rust::Shape::Block{sides: [1, 2, 3], label: "box"}
// GDB: print known
// CHECK: = core::option::Option<&u8>::None
// GDB: print pair
// CHECK: = (-1, 1180591620717411303424)
