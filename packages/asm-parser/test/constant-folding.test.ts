// The folder lives in ir-core; its cases are easiest to state as assembly.
import { foldInstruction, printOperand } from '@tsllvm/ir-core';
import { expect, it } from 'vitest';
import { parseAssembly } from '../src/index.ts';

const GLOBALS = `
@g = global [4 x i32] zeroinitializer
@h = global i32 0
@weak = extern_weak global i8
@mergeable = unnamed_addr constant i32 0
@replaceable = weak constant i32 5
@k = constant { i8, i32, [3 x i16], ptr, float } { i8 7, i32 -2, [3 x i16] [i16 1, i16 2, i16 3], ptr @g, float 1.0 }
`;

function fold(text, layout = 'e') {
  const module = parseAssembly(
    `target datalayout = "${layout}"${GLOBALS} define void @f() { %r = ${text}\n ret void }`,
  );
  const folded = foldInstruction(module.getFunction('f').entryBlock.first, module.dataLayout);
  return folded && printOperand(folded);
}

const at = (global, offset) => `ptr getelementptr inbounds (i8, ptr ${global}, i64 ${offset})`;

it.each([
  ['add nsw i8 127, 1', '-128'],
  ['mul <2 x i65> <i65 -1, i65 poison>, splat (i65 3)', '<i65 -3, i65 poison>'],
  ['or i8 undef, 4', '-1'],
  ['udiv i8 4, undef', 'poison'],
  ['add i64 ptrtoint (ptr @g to i64), 1', null],
  ['fdiv half 1.0, 3.0', '0xH3555'],
  ['fadd ppc_fp128 zeroinitializer, zeroinitializer', null],
  ['fptoui double -1.0 to i8', 'poison'],
  ['zext nneg i8 -1 to i16', '255'],
  ['bitcast <2 x i16> <i16 1, i16 2> to i32', '131073'],
  ['ptrtoint ptr getelementptr (i32, ptr null, i64 3) to i8', '12'],
  ['inttoptr i64 ptrtoint (ptr @g to i64) to ptr', '@g'],
  ['fcmp ult double 0x7FF8000000000000, 1.0', 'true'],
  ['icmp ne ptr @g, null', 'true'],
  ['icmp eq ptr @weak, null', null],
  [`icmp eq ${at('@g', 4)}, @h`, 'false'],
  [`icmp eq ${at('@g', 16)}, @h`, null],
  ['icmp eq ptr @mergeable, @h', null],
  [`icmp ugt ${at('@g', 4)}, @g`, 'true'],
  ['select <2 x i1> <i1 true, i1 false>, <2 x i8> splat (i8 1), <2 x i8> splat (i8 2)', '<i8 1, i8 2>'],
  [
    'shufflevector <2 x i8> <i8 1, i8 2>, <2 x i8> <i8 3, i8 4>, <3 x i32> <i32 3, i32 poison, i32 0>',
    '<i8 4, i8 poison, i8 1>',
  ],
  ['insertvalue { i8, [2 x i8] } zeroinitializer, i8 65, 1, 1', '{ i8 0, [2 x i8] c"\\00A" }'],
  ['freeze <2 x i8> <i8 poison, i8 3>', '<i8 0, i8 3>'],
  [`getelementptr inbounds [2 x i32], ${at('@g', 4)}, i64 0, i64 1`, 'getelementptr inbounds nuw (i8, ptr @g, i64 8)'],
  [`getelementptr i16, ${at('@g', 4)}, i32 -2`, '@g'],
  [`load i32, ${at('@k', 6)}`, '131071'],
  [`load ptr, ${at('@k', 16)}`, '@g'],
  [`load i64, ${at('@k', 16)}`, 'ptrtoint (ptr @g to i64)'],
  [`load i32, ${at('@k', 16)}`, null],
  [`load i32, ${at('@k', 24)}`, '1065353216'],
  [`load i64, ${at('@k', 28)}`, null],
  ['load volatile i8, ptr @k', null],
  ['load i32, ptr @h', null],
  ['load i32, ptr @replaceable', null],
  [
    'call { <2 x i8>, <2 x i1> } @llvm.umul.with.overflow(<2 x i8> <i8 16, i8 2>, <2 x i8> splat (i8 16))',
    '{ <2 x i8> <i8 0, i8 32>, <2 x i1> <i1 true, i1 false> }',
  ],
  ['call i8 @llvm.vector.reduce.smax(<3 x i8> <i8 -1, i8 5, i8 2>)', '5'],
  ['call float @llvm.vector.reduce.fadd(float 1.0, <2 x float> splat (float 2.0))', '5.000000e+00'],
  ['call double @llvm.pow(double 3.0, double 4.0)', '8.100000e+01'],
  ['call double @llvm.sin(double 1.0)', null],
  ['call double @llvm.sqrt(double 2.0) strictfp', null],
])('folds %s', (text, expected) => {
  expect(fold(text)).toBe(expected);
});

it('follows the byte order of the target', () => {
  expect(fold('bitcast <2 x i16> <i16 1, i16 2> to i32', 'E')).toBe('65538');
  expect(fold(`load i32, ${at('@k', 8)}`, 'E')).toBe('65538');
});
