import { parseAssembly } from '@tsllvm/asm-parser';
import { COMMON_ATTRIBUTE_RULES, indexAttributeRules, ModuleCompiler } from '@tsllvm/codegen';
import { attributeTable } from '@tsllvm/ir-core';
import { expect, test } from 'vitest';
import { X86_ATTRIBUTE_RULES } from '../src/attributes.ts';
import { X86_64_LINUX } from '../src/index.ts';

function compile(text, options = {}) {
  const compiler = new ModuleCompiler(X86_64_LINUX, parseAssembly(text), options, 'object');
  return compiler.compileGlobals(compiler.definitions);
}

const withAttributes = (attributes) => `define void @f() ${attributes} { ret void }`;
const withFlag = (name, value) => `!llvm.module.flags = !{!0}\n!0 = !{i32 1, !"${name}", ${value}}`;

test('each keyword of the IR has a row, and each row a keyword', () => {
  const keywords = attributeTable.map(({ keyword }) => keyword).filter((keyword) => keyword !== '');
  for (const rules of [COMMON_ATTRIBUTE_RULES, [...COMMON_ATTRIBUTE_RULES, ...X86_ATTRIBUTE_RULES]]) {
    const named = [...indexAttributeRules(rules).keys()].filter((name) => /^\w/.test(name));
    expect(named.sort()).toEqual(keywords.toSorted());
  }
});

test.each([
  [withAttributes('safestack'), 'in function @f: the attribute safestack is not supported'],
  [withAttributes('speculative_load_hardening'), 'the attribute speculative_load_hardening'],
  [withAttributes('"split-stack"'), 'the attribute "split-stack"'],
  [withAttributes('"xray-instruction-threshold"="200"'), 'the attribute "xray-instruction-threshold"="200"'],
  [withAttributes('"function-instrument"="xray-always"'), 'the attribute "function-instrument"="xray-always"'],
  [withAttributes('"zero-call-used-regs"="some"'), 'the attribute "zero-call-used-regs"="some"'],
  [withAttributes('"target-features"="+sse2,+retpoline-indirect-calls"'), 'the CPU feature +retpoline-indirect-calls'],
  [`${withAttributes('!pcsections !0')}\n!0 = !{!"s"}`, 'the attachment !pcsections'],
  ['define void @f(ptr inalloca(i8) %x) { ret void }', 'an argument marked inalloca'],
  ['define void @f(ptr %p) { call void %p(ptr inalloca(i8) %p) ret void }', 'an argument marked inalloca'],
  ['define void @f(ptr %p) { call void %p() "no_callee_saved_registers" ret void }', '"no_callee_saved_registers"'],
  [
    `define void @f(ptr %p) "use-soft-float"="true" { %x = load float, ptr %p  %y = fadd float %x, %x
      store float %y, ptr %p  ret void }`,
    'floating-point or vector code without SSE',
  ],
  [withFlag('kcfi', 'i32 1'), 'the module flag "kcfi" with the value 1 is not supported'],
  [withFlag('stack-protector-guard', '!"sysreg"'), 'the module flag "stack-protector-guard" with the value "sysreg"'],
])('refuses %s', (text, message) => {
  expect(() => compile(text)).toThrow(message);
});

test('refuses a feature from the options', () => {
  expect(() => compile('', { features: ['+lvi-cfi'] })).toThrow('the CPU feature +lvi-cfi');
});

test.each([
  withAttributes('"my-front-end"="anything" "function-instrument"="xray-never" sanitize_address'),
  withAttributes('"target-features"="-retpoline-indirect-calls" "use-soft-float"="false"'),
  withFlag('my-front-end', '!{}'),
  withFlag('kcfi', 'i32 0'),
  'declare void @elsewhere() safestack',
])('takes %s', (text) => {
  expect(compile(text).sections.map(({ name }) => name)).toContain('.text');
});
