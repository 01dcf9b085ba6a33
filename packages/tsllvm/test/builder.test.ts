import { describe, expect, test } from 'vitest';
import { results, start } from './fixture.ts';
import { library } from './library.ts';

const {
  AtomicOrdering,
  blockAddress,
  CallingConvention,
  constantOf,
  Flag,
  InlineAsm,
  Intrinsic,
  isJitSupported,
  Opcode,
  Predicate,
  parseAssembly,
  printOperand,
  printValue,
  verifyModule,
} = library;

/** Each row is a call and the text of what it gives. */
function expectTexts(rows) {
  expect(
    rows.map(([value]) =>
      printValue(value)
        .replace(/^%\S+ = /, '')
        .replace(/\s+/g, ' '),
    ),
  ).toEqual(rows.map(([, text]) => text));
}

describe('instructions', () => {
  test('arithmetic, comparisons and casts', () => {
    const { module, context, builder, args } = start('void', 'i32 double ptr');
    const [a, b, c] = args;
    const { i8, i32, i64, float, double, fp128, ptr } = context;
    expectTexts([
      ...'add sub mul shl udiv sdiv lshr ashr urem srem and or xor'
        .split(' ')
        .map((name) => [builder[name](a, 3), `${name} i32 %a, 3`]),
      ...'fadd fsub fmul fdiv frem'.split(' ').map((name) => [builder[name](2, b), `${name} double 2.000000e+00, %b`]),
      [builder.add(a, 0xffffffff, { nsw: true, nuw: true }), 'add nuw nsw i32 %a, -1'],
      [builder.sdiv(8n, a, { exact: true }), 'sdiv exact i32 8, %a'],
      [builder.or(a, a, { disjoint: true }), 'or disjoint i32 %a, %a'],
      [builder.binary(Opcode.FMul, b, b, { fastMath: Flag.Fast }), 'fmul fast double %b, %b'],
      [builder.neg(a), 'sub i32 0, %a'],
      [builder.not(a), 'xor i32 %a, -1'],
      [builder.fneg(b), 'fneg double %b'],
      [builder.freeze(a), 'freeze i32 %a'],
      [builder.icmp('ult', a, 7, { samesign: true }), 'icmp samesign ult i32 %a, 7'],
      [builder.icmp(Predicate.Ne, c, null), 'icmp ne ptr %c, null'],
      [builder.fcmp('uno', b, b), 'fcmp uno double %b, %b'],
      [builder.select(builder.isNull(c, 'is'), 1, a), 'select i1 %is, i32 1, i32 %a'],
      [builder.trunc(a, i8, { nuw: true }), 'trunc nuw i32 %a to i8'],
      [builder.zext(a, i64, { nneg: true }), 'zext nneg i32 %a to i64'],
      [builder.sextOrTrunc(a, i64), 'sext i32 %a to i64'],
      [builder.zextOrTrunc(a, i8), 'trunc i32 %a to i8'],
      [builder.sext(a, i32), 'i32 %a'],
      [builder.fpextOrTrunc(b, float), 'fptrunc double %b to float'],
      [builder.fpext(b, fp128), 'fpext double %b to fp128'],
      ...['fptoui', 'fptosi', 'bitcast'].map((name) => [builder[name](b, i64), `${name} double %b to i64`]),
      ...['uitofp', 'sitofp'].map((name) => [builder[name](a, double), `${name} i32 %a to double`]),
      ...['ptrtoint', 'ptrtoaddr'].map((name) => [builder[name](c, i64), `${name} ptr %c to i64`]),
      [builder.inttoptr(a, ptr), 'inttoptr i32 %a to ptr'],
      [builder.addrspacecast(c, context.pointerType(1)), 'addrspacecast ptr %c to ptr addrspace(1)'],
    ]);
    builder.fastMath = Flag.NoNaNs;
    expectTexts([
      [builder.fadd(b, b), 'fadd nnan double %b, %b'],
      [builder.intrinsic('sqrt', [b]), 'call nnan double @llvm.sqrt.f64(double %b)'],
      [builder.select(true, a, a), 'select i1 true, i32 %a, i32 %a'],
      [builder.ret(), 'ret void'],
    ]);
    verifyModule(module);
  });

  test('memory, aggregates and vectors', () => {
    const { module, context, builder, args } = start('void', 'i32 ptr');
    const [a, b] = args;
    const { i8, i16, i32, i64 } = context;
    const record = context.structType([i8, context.arrayType(i16, 4)]);
    const member = builder.gep(record, b, [1, 1, a], { name: 'member', inbounds: true });
    const pair = builder.aggregate(context.structType([i8, i32]), [1, a], 'pair');
    const vector = builder.splat(a, 4, 'vector');
    expectTexts([
      [builder.alloca(i64, { count: a, align: 32 }), 'alloca i64, i32 %a, align 32'],
      [builder.load(i64, b, { volatile: true }), 'load volatile i64, ptr %b, align 8'],
      [
        builder.load(i32, b, { ordering: 'acquire', syncScope: 'singlethread' }),
        'load atomic i32, ptr %b syncscope("singlethread") acquire, align 4',
      ],
      [member, 'getelementptr inbounds { i8, [4 x i16] }, ptr %b, i64 1, i32 1, i32 %a'],
      [builder.store(5, member), 'store i16 5, ptr %member, align 2'],
      [builder.store(null, b, { align: 1 }), 'store ptr null, ptr %b, align 1'],
      [builder.structGep(record, b, 1), 'getelementptr inbounds nuw { i8, [4 x i16] }, ptr %b, i64 0, i32 1'],
      [builder.fence(AtomicOrdering.Release), 'fence release'],
      [
        builder.cmpxchg(b, 0, a, 'acq_rel', 'monotonic', { weak: true }),
        'cmpxchg weak ptr %b, i32 0, i32 %a acq_rel monotonic, align 4',
      ],
      [builder.atomicrmw('umax', member, 9, 'seq_cst'), 'atomicrmw umax ptr %member, i16 9 seq_cst, align 2'],
      [pair, 'insertvalue { i8, i32 } { i8 1, i32 poison }, i32 %a, 1'],
      [builder.extractValue(pair, 0), 'extractvalue { i8, i32 } %pair, 0'],
      [builder.add(vector, 1), 'add <4 x i32> %vector, splat (i32 1)'],
      [builder.extractElement(vector, 3), 'extractelement <4 x i32> %vector, i64 3'],
      [builder.insertElement(vector, 7, a), 'insertelement <4 x i32> %vector, i32 7, i32 %a'],
      [
        builder.shuffleVector(vector, 0, [4, -1]),
        'shufflevector <4 x i32> %vector, <4 x i32> zeroinitializer, <2 x i32> <i32 4, i32 poison>',
      ],
    ]);
    expect(printValue(builder.globalString('é\n')).trim()).toBe(
      '@.str = private unnamed_addr constant [4 x i8] c"\\C3\\A9\\0A\\00", align 1',
    );
    expect(builder.entryAlloca(i8)).toBe(builder.block.first);
    builder.unreachable();
    verifyModule(module);
  });

  test('calls and intrinsics', () => {
    const { module, context, builder, args } = start('void', 'i32 double ptr');
    const [a, b, c] = args;
    const { i8, i32, i64 } = context;
    const type = context.functionType(i32, [i64], true);
    const callee = module.addFunction('g', context.functionType(i32, [context.i1, context.ptr]));
    callee.callingConvention = CallingConvention.Fast;
    expectTexts([
      [builder.call(callee, [true, null], { tail: 'tail' }), 'tail call fastcc i32 @g(i1 true, ptr null)'],
      [
        builder.call({ type, pointer: c }, [2n ** 63n, b]),
        'call i32 (i64, ...) %c(i64 -9223372036854775808, double %b)',
      ],
      [
        builder.call(new InlineAsm(context.functionType(i32, [i32]), 'bswap $0', '=r,0'), [a]),
        'call i32 asm "bswap $0", "=r,0"(i32 %a)',
      ],
      [
        builder.intrinsic(Intrinsic.Fma, [2, b, 1]),
        'call double @llvm.fma.f64(double 2.000000e+00, double %b, double 1.000000e+00)',
      ],
      [builder.intrinsic('llvm.ctlz', [a, false]), 'call i32 @llvm.ctlz.i32(i32 %a, i1 false)'],
      [builder.intrinsic('sadd.with.overflow', [a, 1]), 'call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %a, i32 1)'],
      [builder.intrinsic('fptosi.sat', [b], { returnType: i8 }), 'call i8 @llvm.fptosi.sat.i8.f64(double %b)'],
      [builder.memcpy(c, c, 16), 'call void @llvm.memcpy.p0.p0.i64(ptr %c, ptr %c, i64 16, i1 false)'],
      [builder.memmove(c, c, a), 'call void @llvm.memmove.p0.p0.i32(ptr %c, ptr %c, i32 %a, i1 false)'],
      [builder.memset(c, 255, 4), 'call void @llvm.memset.p0.i64(ptr %c, i8 -1, i64 4, i1 false)'],
      [builder.vaArg(c, i32), 'va_arg ptr %c, i32'],
    ]);
    builder.ret();
    verifyModule(module);
  });

  test('terminators and landing pads', () => {
    const { module, context, fn, builder, args } = start('i32', 'i32');
    const [call, jump, assembly, pad, end] = ['call', 'jump', 'asm', 'pad', 'end'].map((name) => fn.appendBlock(name));
    const nothing = context.functionType(context.void);
    fn.personality = module.addFunction('personality', nothing);
    builder.switch(args[0], call, [
      [1, jump],
      [-2n, assembly],
    ]);
    const result = builder.positionAtEnd(call).invoke(fn, [0], end, pad, 'result');
    builder.positionAtEnd(jump).indirectBr(blockAddress(fn, end), [end]);
    builder.positionAtEnd(assembly).callBr(new InlineAsm(nothing, '', '!i'), [], call, [jump]);
    builder
      .positionAtEnd(pad)
      .resume(
        builder.landingPad(context.structType([context.ptr, context.i32]), [null], { name: 'caught', cleanup: true }),
      );
    const phi = builder.positionAtEnd(end).phi(context.i32, [[result, call]], 'phi');
    builder.addIncoming(phi, 4, jump);
    builder.ret(phi);
    expectSame(
      module,
      `
      define i32 @f(i32 %a) personality ptr @personality {
      entry: switch i32 %a, label %call [ i32 1, label %jump  i32 -2, label %asm ]
      call: %result = invoke i32 @f(i32 0) to label %end unwind label %pad
      jump: indirectbr ptr blockaddress(@f, %end), [label %end]
      asm: callbr void asm "", "!i"() to label %call [label %jump]
      pad: %caught = landingpad { ptr, i32 } cleanup catch ptr null
        resume { ptr, i32 } %caught
      end: %phi = phi i32 [ %result, %call ], [ 4, %jump ]
        ret i32 %phi
      }
      declare void @personality()`,
    );
  });

  test('funclets', () => {
    const { module, context, fn, builder, args } = start('void', 'ptr');
    const [dispatch, handler, cleanup, end] = ['dispatch', 'handler', 'cleanup', 'end'].map((name) =>
      fn.appendBlock(name),
    );
    fn.personality = module.addFunction('personality', context.functionType(context.void));
    builder.invoke(fn, args, end, dispatch);
    const choice = builder.positionAtEnd(dispatch).catchSwitch(null, [handler], cleanup, 'choice');
    builder.positionAtEnd(handler).catchRet(builder.catchPad(choice, args, 'catch'), end);
    builder.positionAtEnd(cleanup).cleanupRet(builder.cleanupPad(null, [], 'clean'));
    builder.positionAtEnd(end).ret();
    expectSame(
      module,
      `
      define void @f(ptr %a) personality ptr @personality {
      entry: invoke void @f(ptr %a) to label %end unwind label %dispatch
      dispatch: %choice = catchswitch within none [label %handler] unwind label %cleanup
      handler: %catch = catchpad within %choice [ptr %a]
        catchret from %catch to label %end
      cleanup: %clean = cleanuppad within none []
        cleanupret from %clean unwind to caller
      end: ret void
      }
      declare void @personality()`,
    );
  });

  function expectSame(module, text) {
    const body = (subject) => printValue(subject.getFunction('f')).replace(/ *; preds.*/g, '');
    verifyModule(module);
    expect(body(module)).toBe(body(parseAssembly(text)));
  }
});

test('constants fold, and leave no instruction or declaration behind', () => {
  const { module, context, fn, builder } = start();
  const { i8, i32, double } = context;
  const six = constantOf(i32, 6);
  const table = module.addVariable('table', context.arrayType(i32, 4));
  const pair = context.structType([i8, context.arrayType(double, 2)]);
  const rows = [
    [builder.mul(six, 7), 'i32 42'],
    [builder.add(constantOf(i8, 127), 1, { nsw: true }), 'i8 -128'],
    [builder.icmp('slt', -1, six), 'i1 true'],
    [builder.intrinsic('sqrt', [builder.sitofp(builder.mul(six, six), double)]), 'double 6.000000e+00'],
    [builder.gep(table.valueType, table, [0, 2]), 'ptr getelementptr (i8, ptr @table, i64 8)'],
    [builder.extractValue(constantOf(pair, [1, Float64Array.of(2, 3)]), [1, 1]), 'double 3.000000e+00'],
  ];
  expect(rows.map(([value]) => printOperand(value, true))).toEqual(rows.map(([, text]) => text));
  expect(fn.instructions).toHaveLength(0);
  expect(module.functions).toHaveLength(1);
});

describe.skipIf(!isJitSupported())('scoped helpers', () => {
  const expectResults = (module, inputs, expected) => expect(results(module, inputs)).toEqual([expected, expected]);

  test('conditionals nest, and their arms may return', () => {
    const { module, builder, args } = start('i32', 'i32');
    const [a] = args;
    builder.ifThen(builder.icmp('eq', a, 0), () => builder.ret(100));
    const inner = () =>
      builder.conditional(
        builder.icmp('sgt', a, 9),
        () => void builder.ret(200),
        () => builder.mul(a, 2),
      );
    const value = builder.conditional(builder.icmp('slt', a, 0), () => -1, inner);
    builder.ifElse(
      builder.icmp('eq', value, 4),
      () => builder.ret(300),
      () => builder.ret(value),
    );
    expect(builder.isTerminated).toBe(true);
    expectResults(module, [[0], [-5], [10], [2], [3]], [100, -1, 200, 300, 6]);
  });

  test('an inner loop can break and continue the outer one', () => {
    const { module, context, builder, args } = start('i32', 'i32');
    const [rounds, total] = [0, 0].map(() => builder.entryAlloca(context.i32));
    const increase = (slot, amount) => builder.store(builder.add(builder.load(context.i32, slot), amount), slot).value;
    for (const slot of [rounds, total]) builder.store(0, slot);
    builder.whileLoop(
      () => true,
      (outer) => {
        builder.forRange(0, increase(rounds, 1), (index, loop) => {
          builder.ifThen(builder.icmp('eq', index, args[0]), outer.break);
          builder.ifThen(builder.icmp('eq', index, 1), loop.continue);
          increase(total, builder.add(index, 10));
        });
      },
    );
    builder.ret(builder.load(context.i32, total));
    expectResults(module, [[0], [1], [3]], [0, 20, 64]);
  });

  test.for(
    [1, 3, 100, -1, -7].flatMap((step) => [
      [step, false],
      [step, true],
    ]),
  )('a range with step %i (unsigned: %s) never wraps', ([step, unsigned]) => {
    const { module, context, builder, args } = start('i32', 'i8 i8');
    const count = builder.entryAlloca(context.i32);
    builder.store(0, count);
    builder.forRange(args[0], args[1], () => builder.store(builder.add(builder.load(context.i32, count), 1), count), {
      step,
      unsigned,
    });
    builder.ret(builder.load(context.i32, count));
    const bounds = unsigned ? [0, 1, 127, 128, 254, 255] : [-128, -127, 0, 1, 126, 127];
    const inputs = bounds.flatMap((from) => bounds.map((to) => [from, to]));
    expectResults(
      module,
      inputs,
      inputs.map(([from, to]) => Math.max(0, Math.ceil((to - from) / step))),
    );
  });

  test('in the middle of a block they split it', () => {
    const module = parseAssembly(`
      define i32 @f(i32 %a, i32 %b) {
      entry:
        %quotient = sdiv i32 %a, %b
        br label %end
      end:
        %result = phi i32 [ %quotient, %entry ]
        ret i32 %result
      }`);
    const { builder } = start();
    const division = module.getFunction('f').entryBlock.first;
    builder.positionBefore(division);
    builder.ifThen(builder.isNull(division.right), () => builder.ret(-1));
    division.setOperand(
      0,
      builder.conditional(
        builder.isNull(division.left),
        () => 60,
        () => division.left,
      ),
    );
    expectResults(
      module,
      [
        [8, 2],
        [8, 0],
        [0, 5],
      ],
      [4, -1, 12],
    );
  });
});

test('a denormal is not folded where the function may flush it', () => {
  const { builder, context, fn } = start();
  const tiny = library.constantFloat(context.double, Number.MIN_VALUE);
  const fold = () => [builder.fmul(tiny, 2), builder.intrinsic('sqrt', [tiny])].map(library.isConstant);
  expect(fold()).toEqual([true, true]);
  fn.attributes = fn.attributes.withFn(library.stringAttribute('denormal-fp-math', 'preserve-sign'));
  expect(fold()).toEqual([false, false]);
});
