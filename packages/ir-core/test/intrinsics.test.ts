import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import * as ir from '../src/index.ts';
import { intrinsicRows } from '../src/intrinsics/table.ts';

const { Intrinsic } = ir;
const hasLlvm = process.env.TSLLVM_REQUIRE_ORACLES === '1' || spawnSync('opt-22', ['--version']).status === 0;

it('finds each intrinsic by its name', () => {
  for (const [id, name] of intrinsicRows())
    expect([ir.lookupIntrinsic(`llvm.${name}`), ir.intrinsicBaseName(id)]).toEqual([id, `llvm.${name}`]);
});

it.each([
  ['memcpy', Intrinsic.None],
  ['llvm.memcpy.p0.p0.i64', Intrinsic.Memcpy],
  ['llvm.memcpy.inline.p0.p0.i64', Intrinsic.MemcpyInline],
  [`llvm.ssa.copy.s_${'a.'.repeat(100)}s`, Intrinsic.SsaCopy],
  ['llvm.trap.i32', Intrinsic.Unknown],
  ['llvm.x86.sse2.pause', Intrinsic.Unknown],
])('looks up name %#', (name, id) => {
  expect(ir.lookupIntrinsic(name)).toBe(id);
});

it('declares an intrinsic once, and explains a wrong overload', () => {
  const module = new ir.Module();
  const lanes = module.context.vectorType(module.context.i32, 4, true);
  const fn = ir.getIntrinsicDeclaration(module, Intrinsic.SaddWithOverflow, [lanes]);
  expect(`${fn.name}: ${fn.returnType}`).toBe(
    'llvm.sadd.with.overflow.nxv4i32: { <vscale x 4 x i32>, <vscale x 4 x i1> }',
  );
  expect(ir.getIntrinsicDeclaration(module, Intrinsic.SaddWithOverflow, [lanes])).toBe(fn);
  expect(() => ir.getIntrinsicDeclaration(module, Intrinsic.Ctpop, [module.context.float])).toThrow(
    'T0 (T0), where T0 is an integer',
  );
});

it.skipIf(!hasLlvm)('gives each the name, type and attributes that LLVM does', () => {
  const module = new ir.Module();
  const { context } = module;
  const samples = {
    any: context.i32,
    anyint: context.i32,
    anyfloat: context.float,
    anyptr: context.ptr,
    anyvector: context.vectorType(context.i32, 840),
    '$0.anyptrs': context.vectorType(context.ptr, 840),
  };
  // LLVM drops the first group on reading, and mistakes the last name for an outdated one.
  for (const [id] of intrinsicRows().filter(([, name]) => !/^dbg\.|^experimental\.vector\.extract\./.test(name))) {
    const { results, parameters } = ir.intrinsicSignature(id);
    ir.getIntrinsicDeclaration(
      module,
      id,
      [...results, ...parameters].flatMap(({ pattern }) => samples[pattern] ?? []),
    );
  }
  const declarations = (text) => text.split('\n').filter((line) => /^(declare|attributes)/.test(line));
  const ours = declarations(ir.printModule(module));
  for (const fn of module.functions) fn.attributes = context.attributes.emptyList;
  const { stdout } = spawnSync('opt-22', ['-S'], { input: ir.printModule(module), encoding: 'utf8' });
  expect(declarations(stdout)).toEqual(ours);
});
