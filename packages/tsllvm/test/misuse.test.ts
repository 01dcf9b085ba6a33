import { expect, test } from 'vitest';
import { start } from './fixture.ts';
import { library } from './library.ts';

const {
  BasicBlock,
  Context,
  constantOf,
  DIBuilder,
  DW_ATE,
  emitAssembly,
  emitObject,
  IRBuilder,
  linkModules,
  Module,
  offsetOf,
  optimize,
  parseModule,
  printModule,
  UsageError,
  verifyModule,
  visit,
} = library;

function setUp() {
  const { module, context, fn, builder, args } = start('i32', 'i32 i64 double ptr');
  const other = module.addFunction('other', context.functionType(context.void, [context.i32], true));
  const sum = builder.add(args[0], args[0], 'sum');
  const erased = builder.add(sum, 1, 'erased');
  erased.eraseFromParent();
  const [int, long, real, pointer] = args;
  const debug = new DIBuilder(module, { filename: 'test.c' });
  return {
    ...{ module, context, fn, builder, other, int, long, real, pointer, sum, erased, debug, i32: context.i32 },
    next: fn.appendBlock('next'),
    closed: new IRBuilder(other.appendBlock('done')).ret().parent,
    scope: debug.subprogram(other, debug.functionType(null)),
    nothing: builder.call(other, [1]),
    pair: context.structType([context.i32, context.double]),
    sibling: start('void', 'i32', context),
    stranger: start('void', 'i32'),
  };
}

const CASES = [
  // Types
  [
    (s) => s.builder.add(s.int, s.long),
    "the second operand of 'add' must have type i32, not i64: convert it with trunc",
  ],
  [(s) => s.builder.add(s.real, s.real), "'add' takes integers, not double: use fadd"],
  [(s) => s.builder.fdiv(s.int, 2), 'use sdiv or udiv'],
  [(s) => s.builder.icmp('slt', s.real, 0), 'use fcmp'],
  [(s) => s.builder.icmp('olt', s.int, 0), 'must be one of eq, ne'],
  [(s) => s.builder.zext(s.long, s.i32), "'zext' cannot turn i64 into i32: use trunc"],
  [(s) => s.builder.condBr(s.int, s.next, s.next), 'convert it with isNotNull'],
  [(s) => s.builder.ret(s.real), 'convert it with fptosi or fptoui'],
  [(s) => s.builder.ret(), "@f returns i32: give 'ret' a value"],
  [(s) => s.builder.store(s.pointer, s.int), 'its second argument, must be a pointer'],
  [(s) => s.builder.load(s.pointer), 'must be a type, such as context.i32, not %d'],
  [(s) => s.builder.load(s.context.void, s.pointer), 'a type with a size'],
  [(s) => s.builder.load(s.i32, s.pointer, { align: 3 }), 'power of two'],
  [(s) => s.builder.load(s.i32, s.pointer, { ordering: 'release' }), 'cannot have the ordering release'],
  [(s) => s.builder.gep(s.pair, s.pointer, [0, s.int]), 'must be an i32 constant'],
  [(s) => s.builder.gep(s.pair, s.pointer, [0, 2, 0]), 'has no field 2'],
  [(s) => s.builder.gep(s.i32, s.pointer, [0, 0]), 'too many indices'],
  [(s) => s.builder.extractValue(s.pointer, 0), 'use structGep'],
  [(s) => s.builder.extractValue(constantOf(s.pair, [1, 2]), 2), 'no member at [2]'],
  [(s) => s.builder.select(s.int, s.int, 0), 'must be i1'],
  [
    (s) =>
      s.builder.switch(s.int, s.next, [
        [1, s.next],
        [1n, s.next],
      ]),
    'duplicate case value 1',
  ],
  [(s) => s.builder.add(s.nothing, 1), 'gives no value'],
  // JavaScript values
  [(s) => s.builder.add(1, 2), 'write constantOf(type, value)'],
  [(s) => s.builder.add(s.int, 1.5), 'must be an i32, not the number 1.5'],
  [(s) => s.builder.add(s.int, 2 ** 32), 'does not fit in i32'],
  [(s) => s.builder.add(s.long, 2 ** 53), 'use a bigint'],
  [(s) => s.builder.add(s.int), 'not undefined'],
  [(s) => s.builder.add(s.int, '1'), "not the string '1'"],
  [(s) => s.builder.add({ type: s.i32 }, s.int), 'not an object'],
  [(s) => s.builder.add(s.int, s.i32), 'not the type i32'],
  [(s) => s.builder.add(s.int, s.int, s.int), 'must be a name or options'],
  [(s) => s.builder.add(s.int, 1, { exact: true }), "'add' has no option 'exact': it has name, nuw, nsw"],
  [(s) => s.builder.store(1, s.pointer), 'type is not evident'],
  [(s) => s.builder.ifThen(true, s.int), 'a function that builds its code'],
  [(s) => s.builder.forRange(0, s.real, () => {}), 'counts in integers'],
  // Calls
  [(s) => s.builder.call(s.fn, [1]), '@f takes 4 arguments, not 1: its type is i32 (i32, i64, double, ptr)'],
  [(s) => s.builder.call(s.other), 'at least 1 argument,'],
  [(s) => s.builder.call(s.other, s.int), 'must be an array'],
  [(s) => s.builder.call(s.other, [1, 2]), 'argument 2 of @other must be an IR value'],
  [(s) => s.builder.call(s.fn, [1, 2, 3, 'text']), 'builder.globalString'],
  [(s) => s.builder.call(s.pointer, []), '{ type: functionType, pointer }'],
  [(s) => s.builder.call(s.module.getFunction('absent')), 'module.getOrInsertFunction'],
  [(s) => s.builder.intrinsic('sqrt', [s.int]), 'T0 is a floating-point type'],
  [(s) => s.builder.intrinsic('sqrt', [2]), 'returnType'],
  [(s) => s.builder.intrinsic('sqrt', [s.real, s.real]), 'takes 1 argument, not 2'],
  [(s) => s.builder.intrinsic('square_root', [s.real]), 'a known one'],
  [(s) => s.builder.landingPad(s.pair, []), 'set fn.personality'],
  // Owners
  [(s) => s.builder.add(s.other.arguments[0], 1), 'belongs to @other and not to @f'],
  [(s) => s.builder.add(s.sibling.args[0], 1), 'of another module'],
  [(s) => s.builder.call(s.sibling.fn, [1]), 'belongs to another module: declare it in this one'],
  [
    (s) => s.builder.store(constantOf(s.context.structType([s.context.ptr]), [s.sibling.fn]), s.pointer),
    'another module',
  ],
  [(s) => s.builder.add(s.int, constantOf(s.stranger.context.i32, 1)), 'another context'],
  [(s) => s.builder.alloca(s.stranger.context.i32), 'another context'],
  [(s) => s.builder.add(s.erased, 1), 'erased or never inserted'],
  [(s) => s.builder.br(s.closed), 'belongs to @other'],
  [(s) => s.context.functionType(s.i32, [new Context().i32]), 'another context'],
  [(s) => s.sum.replaceAllUsesWith(s.sibling.args[0]), 'the replacement belongs to another module'],
  [(s) => s.sum.replaceAllUsesWith(0), 'make one with constantOf'],
  [(s) => s.sibling.fn.entryBlock.append(s.sum), 'cannot move an instruction to another module'],
  // Positions
  [(s) => new IRBuilder().add(s.int, 1), 'no insertion point: call positionAtEnd'],
  [(s) => new IRBuilder(s.context), 'a BasicBlock, or an instruction'],
  [(s) => new IRBuilder(new BasicBlock(s.context)), 'is in no function'],
  [(s) => new IRBuilder(s.closed).add(s.other.arguments[0], 1), "the block %done of @other already ends with 'ret'"],
  [(s) => new IRBuilder(s.closed).ifThen(true, () => {}), 'already ends'],
  [(s) => s.builder.phi(s.i32, [[s.int, s.next]]), 'only phis may come before'],
  [(s) => s.builder.br(s.fn.entryBlock), 'cannot be the entry block'],
  [(s) => new IRBuilder(s.sum).ret(s.int), 'must end its block'],
  [(s) => new IRBuilder(s.sum).neg(s.sum), 'would use %sum before it is computed'],
  // Debug info
  [(s) => s.builder.setDebugLocation(1), '@f has no debug info'],
  [(s) => s.debug.pointerType(s.i32), 'must be a debug type'],
  [
    (s) => s.debug.localVariable(s.debug.file, 'x', s.debug.basicType('int', 32, DW_ATE.signed)),
    'a subprogram or a lexical block',
  ],
  [(s) => new DIBuilder(s.module), 'options must be an object of options (filename'],
  // Modules
  [(s) => s.module.addFunction('g', s.i32), 'context.functionType'],
  [(s) => s.module.addVariable('g', s.i32, 5), 'constantOf'],
  [(s) => s.context.functionType(s.i32, s.i32), 'put it in [ ]'],
  [(s) => new Module(s.context), 'new Module(name'],
  [(s) => constantOf(s.pair, [1]), 'has 1 members: give 2'],
  [(s) => offsetOf(s.pair, 2), 'no member'],
  [(s) => visit(s.fn, { Load() {} }), "use 'load'"],
  [() => optimize('define void @f()'), 'parseModule first'],
  [(s) => optimize(s.module, 2), "a level such as 'O2'"],
  [(s) => verifyModule(s.fn), 'must be a Module, not @f'],
  [(s) => linkModules(s.module, s.module), 'modules must be an array'],
  [(s) => emitAssembly(s.module, { syntax: 'masm' }), "one of 'att', 'intel'"],
  [(s) => emitObject(s.module, { mcpu: 'x' }), "no option 'mcpu'"],
  [() => parseModule(), 'not undefined'],
];

test.for(CASES.map(([misuse, message]) => ({ misuse, message })))('$message', ({ misuse, message }) => {
  const state = setUp();
  const snapshot = () => [
    printModule(state.module),
    [...state.fn.arguments, state.next].map(({ uses }) => uses.length),
  ];
  const before = snapshot();
  expect(() => misuse(state)).toThrow(UsageError);
  expect(() => misuse(state)).toThrow(message);
  expect(snapshot()).toEqual(before);
});

test('a debug scope of another function is refused', () => {
  const { builder, debug, fn, scope, pointer } = setUp();
  debug.subprogram(fn, debug.functionType(null));
  const variable = debug.localVariable(scope, 'x', debug.basicType('int', 32, DW_ATE.signed));
  expect(() => builder.setDebugLocation(1, 1, scope)).toThrow('the scope lies outside @f');
  expect(() => builder.dbgDeclare(pointer, variable)).toThrow("'x' is not in a scope of @f");
});

test('no method fails with anything but a UsageError, whatever it is given', () => {
  const state = setUp();
  const { int, real, pointer, next, i32, pair, fn, context } = state;
  const vector = constantOf(context.vectorType(i32, 2), [1, 2]);
  const pool = [
    undefined,
    null,
    1,
    -1,
    0.5,
    2n,
    true,
    'eq',
    'seq_cst',
    {},
    [],
    [0],
    [[]],
    [int],
    () => 1,
    int,
    real,
    pointer,
    next,
    i32,
    pair,
    fn,
    vector,
    constantOf(pair, [1, 2]),
  ];
  const methods = `binary add fadd neg fneg not freeze icmp fcmp isNull select cast zext zextOrTrunc alloca entryAlloca
    load store gep structGep globalString fence cmpxchg atomicrmw extractValue insertValue aggregate extractElement
    insertElement shuffleVector splat call invoke callBr intrinsic memcpy memset vaArg ret br condBr switch indirectBr
    phi addIncoming landingPad resume catchSwitch catchPad cleanupPad catchRet cleanupRet ifThen ifElse conditional
    whileLoop forRange positionAtEnd positionBefore positionAtStart setDebugLocation dbgDeclare`.split(/\s+/);
  fn.personality = state.other;
  let seed = 1;
  const pick = () => {
    seed = (seed * 48271) % 0x7fffffff;
    return pool[seed % pool.length];
  };
  const faults = new Set();
  for (const method of methods) {
    for (let round = 0; round < 200; round++) {
      const builder = new IRBuilder(fn.appendBlock());
      try {
        builder[method](...Array.from({ length: 1 + (round % 5) }, pick));
      } catch (error) {
        if (!(error instanceof UsageError)) faults.add(`${method}: ${error.message}`);
      }
    }
  }
  expect([...faults]).toEqual([]);
});
