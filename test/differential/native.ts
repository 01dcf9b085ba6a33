// Runs the compiled code of the functions in a folder of IR, on inputs that the checker finds well defined, and
// compares. The code runs in a child process, which is started again after a crash. See docs/testing.md.

import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync, writeSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { parseAssembly } from '../../packages/asm-parser/src/index.ts';
import { Jit } from '../../packages/execution-engine/src/index.ts';
import {
  Attribute,
  constantInt,
  DataLayout,
  DiagnosticError,
  Flag,
  Intrinsic,
  IRBuilder,
  type IRFunction,
  Linkage,
  type Module,
  printModule,
  stringAttribute,
  ThreadLocalMode,
  type Value,
  X86_64_DATA_LAYOUT,
} from '../../packages/ir-core/src/index.ts';
import { FILE_OPTIONS, type Sample, samplesIn } from './ir-files.ts';
import { CALL_AREA, type Case, CaseFinder, GLOBALS, INPUTS, LOG_AREA, offsetsOf } from './native-cases.ts';

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    ...FILE_OPTIONS,
    inputs: { type: 'string', default: '16' },
    cpu: { type: 'string', default: 'x86-64' },
    save: { type: 'string' },
    from: { type: 'string' },
  },
});

const SYSTEM = `
  
  declare ptr @mmap(ptr, i64, i32, i32, i32, i64)
  declare i32 @alarm(i32)
  define ptr @map(ptr %address) {
    ; Readable and writable; private, anonymous, and at exactly this address.
    %mapped = call ptr @mmap(ptr %address, i64 268435456, i32 3, i32 u0x100022, i32 -1, i64 0)
    ret ptr %mapped
  }
  define void @limit(i32 %seconds) {
    call i32 @alarm(i32 %seconds)
    ret void
  }`;
const ZERO_BLIND = [Intrinsic.Minnum, Intrinsic.Maxnum, Intrinsic.VectorReduceFmin, Intrinsic.VectorReduceFmax];
const CURSOR = LOG_AREA - 8;
const OTHER_TARGETS = ['target-cpu', 'tune-cpu', 'target-features', 'frame-pointer', 'probe-stack'];

/** The module as x86-64 Linux has it, before any case is found. */
function adopt(module: Module): Module {
  module.targetTriple = 'x86_64-unknown-linux-gnu';
  module.dataLayout = new DataLayout(X86_64_DATA_LAYOUT);
  module.inlineAssembly = '';
  for (const global of module.globalValues) global.name ||= 'unnamed';
  for (const fn of module.functions) {
    fn.attributes = fn.attributes.withoutFn(
      ...OTHER_TARGETS,
      'denormal-fp-math',
      'denormal-fp-math-f32',
      Attribute.AllocKind,
    );
    // Every declaration gets a stub, those of the C library too.
    if (!fn.isDeclaration) fn.attributes = fn.attributes.withFn(stringAttribute('no-builtins'));
    // Like LLVM's x86 back end, ours does not order the two zeros.
    if (ZERO_BLIND.includes(fn.intrinsic)) for (const call of fn.users) call.flags |= Flag.NoSignedZeros;
  }
  return module;
}

/** Gives a declaration a body that logs its arguments, and returns what the log has ready. */
function addStub(fn: IRFunction): void {
  const { context, parent } = fn;
  const builder = new IRBuilder(fn.appendBlock());
  const offsets = offsetsOf(parent, [...fn.functionType.parameters, fn.returnType]);
  const cursor = builder.inttoptr(constantInt(context.i64, CURSOR), context.ptr);
  const start = builder.load(context.ptr, cursor);
  const at = (offset: number) => builder.gep(context.i8, start, [constantInt(context.i64, offset)]);
  for (const argument of fn.arguments) builder.store(argument, at(offsets[argument.index]), { align: 1 });
  builder.store(at(offsets.at(-1)), cursor);
  if (fn.returnType.isVoid) builder.ret();
  else builder.ret(builder.load(fn.returnType, at(offsets.at(-2)), { align: 1 }));
  fn.linkage = Linkage.Internal;
  fn.attributes = fn.attributes.withoutFn(Attribute.Memory, Attribute.NoReturn);
}

function addCaller(fn: IRFunction): void {
  const { context, parent } = fn;
  const builder = new IRBuilder(
    parent.addFunction(`call.${fn.name}`, context.functionType(context.void)).appendBlock(),
  );
  const offsets = offsetsOf(parent, fn.functionType.parameters);
  const at = (offset: number) => builder.inttoptr(constantInt(context.i64, CALL_AREA + offset), context.ptr);
  const args: Value[] = fn.arguments.map(({ type, index }) => builder.load(type, at(offsets[index]), { align: 1 }));
  const call = builder.call(fn, args);
  call.attributes = fn.attributes.replaceFn(context.attributes.set([]));
  if (!fn.returnType.isVoid) builder.store(call, at(offsets.at(-1)), { align: 1 });
  builder.ret();
}

/** Leaves only what the cases run, with their globals at the checker's addresses. */
function harness(module: Module, finder: CaseFinder, tested: readonly string[]): Module {
  for (const variable of module.variables) variable.initializer = null;
  for (const fn of module.functions) if (!fn.isDeclaration && !finder.entered.has(fn.name)) fn.deleteBody();
  for (const global of module.globalValues) {
    global.removeDeadConstantUsers();
    if (global.isDeclaration && !global.hasUses) global.eraseFromParent();
    else Object.assign(global, { linkage: Linkage.External, comdat: null, section: '', dllStorage: 0, visibility: 0 });
  }
  for (const variable of module.variables)
    if (!variable.users.some((user) => user.intrinsic)) variable.threadLocalMode = ThreadLocalMode.None;
  for (const fn of module.functions) {
    fn.personality =
      fn.personality && module.getOrInsertFunction('__gxx_personality_v0', fn.context.functionType(fn.context.i32));
    if (fn.isDeclaration && !fn.intrinsic && !fn.name.includes('personality')) addStub(fn);
  }
  for (const name of tested) addCaller(module.getFunction(name));
  // The code generator calls `memset` and its like by those names.
  for (const fn of module.functions) if (!fn.isDeclaration && !fn.name.startsWith('call.')) fn.name = `own.${fn.name}`;
  return module;
}

function difference(jit: Jit, name: string, { areas, description }: Case): string | undefined {
  jit.writeMemory(BigInt(CURSOR), BigUint64Array.of(BigInt(LOG_AREA)));
  for (const { address, before } of areas) jit.writeMemory(BigInt(address), before);
  jit.getFunction(`call.${name}`)();
  const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
  for (const { name: what, address, after } of areas) {
    const found = jit.readMemory(BigInt(address), after.bytes.length);
    const offset = found.findIndex((byte, index) => ((byte ^ after.bytes[index]) & after.mask[index]) !== 0);
    if (offset < 0) continue;
    const [got, want, mask] = [found, after.bytes, after.mask].map((bytes) => hex(bytes.slice(offset, offset + 16)));
    return `(${description}): ${what} has ${got} at offset ${offset}, not ${want} under the mask ${mask}`;
  }
  return undefined;
}

/** Tells the parent. What was last begun is to blame for a crash. */
const tell = (kind: string, text: string | number) => writeSync(3, `${kind} ${text}\n`);

function testSample(sample: Sample): void {
  const module = adopt(sample.load());
  const finder = new CaseFinder(module);
  const found = module.functions
    .filter((fn) => !fn.isDeclaration && fn.name)
    .map((fn) => [fn.name, finder.casesOf(fn, Number(options.seed), Number(options.inputs))] as const);
  const cases = new Map(found.filter(([, list]) => list.length > 0));
  tell('skipped', found.length - cases.size);
  const fail = (text: string, built: Module) => {
    console.log(`FAIL ${sample.name}: ${text}`);
    tell('failed', 1);
    if (options.save) writeFileSync(join(options.save, basename(sample.path)), printModule(built));
  };
  for (let levels = [0, 2], refusals = 0; levels.length > 0 && cases.size > 0; ) {
    const [level] = levels;
    const built = adopt(sample.load());
    const jit = new Jit({ optimizationLevel: level, cpu: options.cpu });
    try {
      tell('begun', `${sample.name}: -O${level}`);
      jit.addModule(harness(built, finder, [...cases.keys()]));
      for (const { name } of built.variables) jit.define(name, BigInt(finder.addresses.get(name) ?? GLOBALS));
      jit.link();
    } catch (error) {
      jit.dispose();
      const isRefusal = error instanceof DiagnosticError || error.name === 'UsageError';
      if (!isRefusal) {
        fail(`-O${level}: ${(error.cause ?? error).stack.split('\n').slice(0, 3).join('')}`, built);
        return;
      }
      if (options.verbose) console.log(`refused ${sample.name}: ${error.message.split('\n')[0]}`);
      const name = /function @"?(?:call\.|own\.)?(.*?)"?:/.exec(error.message)?.[1];
      const isOne = ++refusals < 8 && cases.delete(name) && finder.entered.delete(name);
      // Its body is left out from now on, so what calls it cannot be run either.
      const callers = isOne ? callersOf(sample.load(), name).filter((caller) => cases.delete(caller)) : [];
      tell('refused', isOne ? 1 + callers.length : cases.size);
      if (isOne) continue;
      return;
    }
    for (const [name, list] of cases) {
      tell('begun', `${sample.name}: -O${level} @${name}`);
      const text = list.reduce((first, each) => first ?? difference(jit, name, each), undefined);
      if (text !== undefined) fail(`-O${level} @${name}${text}`, built);
    }
    levels = levels.slice(1);
    jit.dispose();
  }
  tell('tested', cases.size);
}

/** The functions that name the given one, directly or by way of others. */
function callersOf(module: Module, name: string): string[] {
  const reached = new Set([module.getFunction(name)]);
  for (const fn of reached) for (const user of fn.users) if (user.function) reached.add(user.function);
  return [...reached].slice(1).map((fn) => fn.name);
}

function runChild(from: number): void {
  const system = new Jit();
  system.addModule(parseAssembly(SYSTEM));
  for (const address of [GLOBALS, CALL_AREA, INPUTS].map(BigInt))
    if (system.getFunction('map')(address) !== address) throw new Error('the addresses for the inputs are in use');
  for (const sample of samplesIn(positionals, options, from)) {
    tell('sample', sample.index);
    system.getFunction('limit')(120);
    testSample(sample);
  }
  tell('done', '');
}

function runParent(): void {
  const totals = { tested: 0, failed: 0, skipped: 0, refused: 0 };
  if (options.save) mkdirSync(options.save, { recursive: true });
  for (let from = 0, isDone = false; !isDone; ) {
    const stdio = ['ignore', 'inherit', 'inherit', 'pipe'];
    const { output, signal } = spawnSync(process.execPath, [...process.argv.slice(1), `--from=${from}`], {
      stdio,
      maxBuffer: 1 << 30,
    });
    const lines = String(output[3])
      .split('\n')
      .map((line) => /^(\w*) ?(.*)/.exec(line).slice(1));
    const last = Object.fromEntries(lines);
    for (const [kind, count] of lines) if (kind in totals) totals[kind] += Number(count);
    isDone = 'done' in last || !('sample' in last);
    from = Number(last.sample) + 1;
    if ('done' in last) continue;
    totals.failed++;
    console.log(`FAIL ${last.begun}: the process ended with ${signal ?? 'an error'}`);
  }
  console.log(
    `native: ${Object.entries(totals)
      .map(([kind, count]) => `${count} ${kind}`)
      .join(', ')}`,
  );
  process.exitCode = totals.failed > 0 || totals.tested === 0 ? 1 : 0;
}

if (options.from === undefined) runParent();
else runChild(Number(options.from));
