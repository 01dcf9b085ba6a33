import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { start } from './fixture.ts';
import { library } from './library.ts';

const {
  alignOf,
  Context,
  cloneModule,
  constantOf,
  DIBuilder,
  DiagnosticError,
  DW_ATE,
  emitAssembly,
  emitObject,
  functionPass,
  hasOpcode,
  isJitSupported,
  Jit,
  linkInto,
  linkModules,
  Opcode,
  offsetOf,
  optimize,
  parseAssembly,
  parseModule,
  printModule,
  sizeOf,
  verifyFunction,
  verifyModule,
  visit,
  writeBitcode,
} = library;

const RICH = `
  module asm "# note"
  $group = comdat largest
  %node = type { ptr, i128 }
  @label = global ptr blockaddress(@f, %end), section "labels", !note !0
  @head = thread_local constant %node { ptr getelementptr (i8, ptr @label, i64 1), i128 1 }, comdat($group), align 64
  @other = alias i128 (i128), ptr @f
  @chosen = ifunc void (), ptr @choose
  define internal ptr @choose() { ret ptr @f }
  define i128 @f(i128 %x) noinline prefix i32 1 {
  entry:
    %quotient = udiv i128 %x, 7, !note !1
    br label %end
  end:
    %same = phi i128 [ %quotient, %entry ]
    ret i128 %same
  }
  !named = !{!0, !1}
  !0 = distinct !{!0, ptr @f}
  !1 = !{ptr @label}`;

test('parseModule tells text from bitcode', () => {
  const bitcode = writeBitcode(parseAssembly(RICH));
  const texts = [RICH, new TextEncoder().encode(RICH), bitcode, bitcode.slice().buffer].map((input) =>
    printModule(parseModule(input, { fileName: '<string>' })),
  );
  expect(new Set(texts).size).toBe(1);
});

test('emitting, linking and the JIT leave a module as it was', () => {
  const module = parseAssembly(RICH.replace('largest', 'any'));
  const before = printModule(module);
  expect(emitAssembly(module)).toContain('__udivti3');
  expect(emitAssembly(module, { syntax: 'intel' })).toContain('.intel_syntax');
  expect(emitObject(module)).toEqual(emitObject(module));
  expect(linkModules([module]).getFunction('f').isDeclaration).toBe(false);
  const destination = parseAssembly('declare i128 @f(i128)', { context: module.context });
  expect(linkInto(destination, module).getFunction('f').isDeclaration).toBe(false);
  if (isJitSupported()) {
    const jit = new Jit();
    jit.addModule(module);
    jit.dispose();
  }
  expect(printModule(module)).toBe(before);
});

test('a clone is equal, and shares nothing that can change', () => {
  const module = parseAssembly(RICH);
  const before = printModule(module);
  const copy = cloneModule(module);
  expect(printModule(copy)).toBe(before);
  verifyModule(copy);
  expect(copy.namedMetadata.get('named')[0].valueAt(1)).toBe(copy.getFunction('f'));
  for (const global of copy.globalValues) global.name += '.copy';
  optimize(copy);
  expect(printModule(module)).toBe(before);
  verifyModule(module);
});

test('an unfinished module can be printed and cloned, but goes no further', () => {
  const { module, fn, builder, args } = start('i32', 'i32');
  builder.add(args[0], 1, 'next');
  expect(printModule(cloneModule(module))).toContain('%next = add i32 %a, 1');
  for (const step of [verifyModule, optimize, emitAssembly, emitObject, writeBitcode, () => verifyFunction(fn)]) {
    expect(() => step(module)).toThrow(DiagnosticError);
    expect(() => step(module)).toThrow(/terminator[\s\S]*in function '@f'/);
  }
});

test("optimize names a user's pass that breaks the IR", () => {
  const careless = functionPass('careless', {}, (fn) => fn.entryBlock.terminator.eraseFromParent());
  expect(() => optimize(parseAssembly('define void @f() { ret void }'), [careless])).toThrow(
    "the pass 'careless' broke the IR",
  );
});

test('sizes and offsets are those of the generated code, with no data layout given', () => {
  const context = new Context();
  const record = context.structType([context.i32, context.i64, context.arrayType(context.i128, 2)]);
  expect([sizeOf(record), alignOf(record), offsetOf(record, 1), offsetOf(record, 2, 1)]).toEqual([48, 16, 8, 32]);
  expect(start('void', '', context).module.dataLayout.fieldOffsets(record)).toEqual([0, 8, 16]);
  const module = parseAssembly(`
    define i64 @f() {
      %field = getelementptr { i32, i64 }, ptr null, i64 0, i32 1
      %offset = ptrtoint ptr %field to i64
      ret i64 %offset
    }`);
  expect(printModule(optimize(module))).toContain('ret i64 8');
});

test('a visitor gives each instruction to its most specific handler, and may edit', () => {
  const { module, context, fn, builder, args } = start('i64', 'i32');
  const unused = [builder.mul(args[0], 2), builder.sub(args[0], 2)];
  builder.ret(builder.zext(builder.freeze(builder.add(args[0], 1)), context.i64));
  expect(fn.instructions.filter(hasOpcode(Opcode.Mul, Opcode.Sub))).toEqual(unused);
  const seen = [];
  const note = (handler) => (instruction) => seen.push(`${handler} ${instruction.opcodeName}`);
  const groups = ['binary', 'cast', 'terminator', 'instruction'].map((group) => [group, note(group)]);
  visit(module, { ...Object.fromEntries(groups), mul: () => unused[1].eraseFromParent() });
  expect(seen).toEqual(['binary add', 'instruction freeze', 'cast zext', 'terminator ret']);
});

test('strings and console.log show assembly', () => {
  const { module, context, fn, builder, args } = start('i32', 'i32');
  const sum = builder.add(args[0], 1, 'sum');
  builder.ret(sum);
  expect(`${module}`).toBe(printModule(module));
  expect(`${sum}`).toBe('%sum = add i32 %a, 1');
  expect(inspect(fn)).toBe('define i32 @f(i32 %a) {\nentry:\n  %sum = add i32 %a, 1\n  ret i32 %sum\n}');
  expect(inspect([fn, fn.entryBlock, args[0], context.ptr, module], { breakLength: 200 })).toBe(
    '[ @f, %entry, i32 %a, ptr, [Module test] ]',
  );
});

describe('DIBuilder', () => {
  test('describes types, globals and values, with nothing to finalise', () => {
    const { module, context, fn, builder, args } = start('i32', 'i32');
    const debug = new DIBuilder(module, { filename: 'list.c', directory: '/src' });
    const int = debug.basicType('int', 32, DW_ATE.signed);
    const layout = context.createStruct('node', [context.i32, context.ptr, context.arrayType(context.i32, 6)]);
    const color = debug.enumerationType('color', int, { red: -1, green: 2n });
    const grid = debug.unionType('cells', [
      { name: 'one', type: int },
      { name: 'all', type: debug.arrayType(int, 2, 3) },
    ]);
    const node = debug.structType('node', layout, (self) => [
      { name: 'color', type: debug.typedef('hue', debug.constType(color)) },
      { name: 'next', type: debug.pointerType(self) },
      { name: 'grid', type: grid },
    ]);
    for (const name of ['first', 'second'])
      debug.globalVariable(module.addVariable(name, layout, constantOf(layout, [2, null, new Int32Array(6)])), node, {
        line: 3,
      });
    const subprogram = debug.subprogram(fn, debug.functionType(int, [int]), {
      name: 'twice',
      line: 5,
      scope: debug.namespace('math'),
    });
    builder.dbgValue(args[0], debug.parameter(subprogram, 0, 'x', int));
    builder.setDebugLocation(6, 3, debug.lexicalBlock(subprogram, 6, 1));
    builder.ret(builder.add(args[0], args[0]));

    const text = printModule(module);
    expect(text).toMatch(/name: "color",.* size: 32\)/);
    expect(text).toMatch(/name: "next",.* size: 64, offset: 64\)/);
    expect(text).toMatch(/name: "grid",.* size: 192, offset: 128\)/);
    expect(text).toMatch(/#dbg_value\(i32 %a.*\n.*add i32 %a, %a, !dbg/);
    expect(debug.compileUnit.globals.operands).toHaveLength(2);
    expect(printModule(cloneModule(module))).toBe(text);
    expect(printModule(parseAssembly(text, { fileName: 'test', onWarning: expect.unreachable }))).toBe(text);
    expect(emitAssembly(module)).toMatch(/\.loc\s+\d+ 6 3/);
  });
});

test('optimize writes its target into the module, and a function has the last word', () => {
  const module = parseAssembly(`
    define void @plain() { ret void }
    define void @own() "target-cpu"="nehalem" "target-features"="-avx2" { ret void }`);
  optimize(module, 'O1', { target: { cpu: 'haswell', features: ['+avx2', '+aes'] } });
  const targets = module.functions.map(({ attributes }) =>
    ['target-cpu', 'target-features'].map((key) => attributes.fn.getString(key)),
  );
  expect(targets).toEqual([
    ['haswell', '+avx2,+aes'],
    ['nehalem', '-avx2,+aes'],
  ]);
  expect(() => optimize(module, 'O1', { target: { cpu: 'hasbeen' } })).toThrow("'hasbeen' is not a known CPU");
  const arm = optimize(parseAssembly(''), 'O1', { target: { triple: 'aarch64-linux-gnu' } });
  expect([arm.targetTriple, arm.dataLayout.text]).toEqual(['aarch64-linux-gnu', expect.stringContaining('n32:64')]);
});

test('a function gives an argument by its index, or says that it has none', () => {
  const [fn] = parseAssembly('declare void @f(i8, ptr)').functions;
  expect(fn.argument(1)).toBe(fn.arguments[1]);
  expect(() => fn.argument(2)).toThrow('@f has 2 arguments, and so none at index 2');
});
