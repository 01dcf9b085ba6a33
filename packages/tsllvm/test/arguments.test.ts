// Every export, and every documented method and setter, is called with arguments of the wrong types. The test knows no
// signatures: it searches a pool of samples for a call that is accepted, and then spoils each argument in turn.

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { promisedMembers } from '../../../scripts/library/reference.mjs';
import * as sources from '../src/index.ts';
import { library } from './library.ts';
import { ROOT } from './project.ts';

const unchecked = { ...sources };
const TEXT = `
  @g = global i32 0
  @alias = alias i32, ptr @g
  @ifunc = ifunc void (), ptr @f
  declare i32 @callee(i32)
  define ptr @f(i32 %x, ptr %p, float %real, <2 x i32> %vector) personality ptr @f {
  entry:
    %slot = alloca i32
    %load = load i32, ptr %p
    %call = call i32 @callee(i32 %x)
    %test = icmp eq i32 %x, 0
    br label %loop
  loop:
    %phi = phi i32 [0, %entry], [%x, %loop]
    switch i32 %x, label %exit [ i32 1, label %loop ]
  exit:
    ret ptr null
  pad:
    %pad.value = landingpad i32 cleanup
    unreachable
  }`;

/** One of each kind of object that the library hands out. */
function makeSamples(L) {
  const module = L.parseAssembly(TEXT, { verify: false });
  const { context } = module;
  const fn = module.getFunction('f');
  const passContext = new L.PassContext(module);
  const loops = passContext.get(L.loopAnalysis, fn);
  const analyses = ['dominator', 'postDominator', 'branchProbability', 'blockFrequency'].map((name) =>
    passContext.get(L[`${name}Analysis`], fn),
  );
  const aliases = new L.AliasAnalysis(fn);
  const debug = new L.DIBuilder(module, { filename: 'a' });
  const subprogram = debug.subprogram(fn, debug.functionType(null));
  const int = debug.basicType('int', 32, L.DW_ATE.signed);
  const builder = new L.IRBuilder(fn.appendBlock());
  const pass = L.functionPass('p', {}, () => false);
  const objects = [
    ...[module, context, ...module.globalValues, ...fn.arguments, ...fn.blocks, ...fn.instructions, builder, debug],
    ...[context.i32, context.double, fn.functionType, context.createStruct('s', [context.i32]), context.true],
    ...[context.arrayType(context.i8, 1), module.dataLayout, context.metadata, int, subprogram, subprogram.type],
    ...[debug.localVariable(subprogram, 'v', int), fn.attributes, fn.attributes.fn, context.attributes, pass],
    ...[passContext, loops, loops.topLevel[0], ...analyses, L.loopAnalysis, new L.CallGraph(module), aliases],
    ...[aliases.locationOf(fn.instructions[1]), new L.ValueMap(context), new L.PassRegistry()],
  ];
  const data = [
    ...[undefined, null, 0, 1, 1n, L.Attribute.NoUnwind, L.Attribute.ByVal, L.MDKind.DIFile, true, 'g', 'O0', '', []],
    ...[{}, () => false, Uint8Array.of(0), { filename: 'a' }, { severity: 'error', message: '' }, 'eq', 'seq_cst'],
  ];
  return { objects, pool: [...data, ...objects] };
}

const WRONG = Symbol('wrong');
const read = (folder, suffix) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(suffix))
    .map((name) => readFileSync(join(ROOT, folder, name), 'utf8'))
    .join('\n');
const documented = promisedMembers();
const declarations = read('dist/lib/types', '.d.ts');
/** Users see this class only through interfaces. */
const instructionSource = readFileSync(join(ROOT, 'packages/ir-core/src/model/instruction.ts'), 'utf8');

function isPublic(owner, name) {
  if (new RegExp(`^  (private|protected) ${name}\\(`, 'm').test(instructionSource)) return false;
  const members = new RegExp(`class ${owner}\\b[^]*?^}`, 'm').exec(declarations)?.[0];
  return documented.has(name) && (members === undefined || new RegExp(`^    (set )?${name}[(<]`, 'm').test(members));
}

/** From the source, as `length` leaves out parameters with defaults. */
function countParameters(callable) {
  const text = String(callable).replace(/^class[\s\S]*?(?:constructor|$)/, '');
  let list = text.slice(text.indexOf('(') + 1);
  for (let before = ''; before !== list; )
    [before, list] = [list, list.replace(/\([^()]*\)|\{[^{}]*\}|\[[^[\]]*\]/g, '')];
  return text === ''
    ? 0
    : list
        .slice(0, list.indexOf(')'))
        .split(',')
        .filter((part) => part.trim()).length;
}

let samples = makeSamples(library);

/** The message of the `UsageError`, or undefined if the arguments were accepted. */
function attempt(call, indices) {
  const values = indices.map((index) => (index === WRONG ? WRONG : samples.pool[index]));
  try {
    call(samples.objects, values)?.catch?.(() => {});
  } catch (error) {
    if (error instanceof library.UsageError) return error.message;
    if (!(error instanceof library.DiagnosticError))
      throw new Error(`${error} for (${values.map((value) => String(value).slice(0, 30)).join(', ')})`, {
        cause: error,
      });
  }
  samples = makeSamples(library);
  return undefined;
}

/** A message that is new means that a check has been passed, so the search goes on from there. */
function findAcceptedCall(call, count) {
  const seen = new Set();
  const queue = [new Array(count).fill(0)];
  for (const start of queue) {
    for (let position = 0; position < count; position++) {
      for (let index = 0; index < samples.pool.length; index++) {
        const indices = start.with(position, index);
        const complaint = attempt(call, indices)?.replace(/,? (not|but) .*/s, '');
        if (complaint === undefined) return indices;
        if (!seen.has(complaint) && seen.add(complaint).size <= 12) queue.push(indices);
      }
    }
  }
  return undefined;
}

function expectChecked(call, count) {
  const indices = findAcceptedCall(call, count) ?? new Array(count).fill(0);
  for (let position = 0; position < count; position++)
    expect(attempt(call, indices.with(position, WRONG)), `argument ${position + 1}`).toBeTypeOf('string');
}

/** These would do work that takes long, so only their refusals are tried. */
const SLOW = ['runDriver', 'reduceModule', 'findBug'];

test.for(Object.keys(library).filter((name) => typeof library[name] === 'function'))('%s', (name) => {
  const isClass = String(unchecked[name]).startsWith('class');
  const call = (_, values) => (isClass ? new library[name](...values) : library[name](...values));
  // Anything may be thrown, and so be a cause.
  const count = name === 'PassError' ? 2 : countParameters(unchecked[name]);
  if (SLOW.includes(name)) expect(attempt(call, [WRONG])).toContain(`${name}(`);
  else expectChecked(call, count);
});

function* membersOf(object) {
  for (let at = Object.getPrototypeOf(object); at !== Object.prototype; at = Object.getPrototypeOf(at))
    for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(at)))
      if (name !== 'constructor' && isPublic(at.constructor.name, name)) yield [at.constructor.name, name, member];
}

const members = new Map();
for (const [index, object] of makeSamples(unchecked).objects.entries()) {
  for (const [owner, name, { value, set }] of membersOf(object)) {
    const count = set ? 1 : typeof value === 'function' ? countParameters(value) : 0;
    const call = (objects, values) =>
      set ? Reflect.set(objects[index], name, values[0]) : objects[index][name](...values);
    if (count > 0 && !members.has(`${owner}.${name}`)) members.set(`${owner}.${name}`, { call, count });
  }
}

test('the search finds the members of the classes', () => {
  expect([...members.keys()]).toEqual(
    expect.arrayContaining(['Context.arrayType', 'CallBuilder.call', 'Loop.contains']),
  );
});

test.for([...members.keys()])('%s', (name) => {
  expectChecked(members.get(name).call, members.get(name).count);
});

describe.skipIf(!library.isJitSupported()).for(['Jit', 'Interpreter'])('%s', (engine) => {
  const methods = [...membersOf(Object.create(unchecked[engine].prototype))].filter(
    ([, , { value }]) => value && countParameters(value) > 0,
  );
  test.for(methods.map(([, name]) => name))('%s', (name) => {
    const instance = new library[engine]();
    expect(() => instance[name](WRONG)).toThrow(/must be .*, not the symbol/);
    instance.dispose();
  });
});

describe('messages', () => {
  const { Attribute, DIBuilder, functionPass, IRBuilder, optimize, parseAssembly } = library;
  const module = parseAssembly('define void @f() { ret void }');
  const { context } = module;
  const [fn] = module.functions;
  const pass = functionPass('p', { options: { limit: { default: 1, help: '' } } }, () => false);

  test.for([
    [() => context.arrayType(4, context.i32), 'context.arrayType(element, length): element must be a type, such as'],
    [() => context.arrayType(context.i32, -1), 'length must be a whole number from 0 to 2^64 - 1, not the number -1'],
    [() => module.addFunction('h', fn.functionType, 'internal'), 'did you mean Linkage.Internal?'],
    [() => fn.attributes.withFn('noinline'), 'attributes[0] must be a member of Attribute'],
    [() => fn.attributes.withFn(Attribute.Alignment), 'make it with integerAttribute'],
    [() => Object.assign(module, { dataLayout: 'e' }), 'module.dataLayout must be a DataLayout, not the string'],
    [() => Object.assign(fn, { linkage: 'internal' }), 'global.linkage must be a member of Linkage'],
    [() => Object.assign(fn.instructions[0], { name: 1 }), 'instruction.name must be a string'],
    [() => Object.assign(fn.instructions[0], { alignment: 4 }), "does not apply to an instruction 'ret'"],
    [() => new library.Jit({ optLevel: 3 }), "has no option 'optLevel': did you mean 'optimizationLevel'?"],
    [() => new library.Jit(module), 'must be an object of options'],
    [() => library.Module('m'), 'Module is a class: write new Module('],
    [() => optimize(module, 'O2', { cpu: 'haswell' }), "settings has no option 'cpu': it may have ignoreOptnone"],
    [() => optimize(module, 'O2', { options: { 'inline-treshold': 5 } }), "did you mean 'inline-threshold'?"],
    [() => optimize(module, [pass], { options: { 'p-limit': '5' } }), "options['p-limit'] must be a number"],
    [() => optimize(module, ['gvn']), 'passes[0] must be a pass'],
    [() => library.visit(fn, { ret: (ret) => ret.operand('0') }), 'index must be a whole number'],
    [() => pass.with({ limt: 2 }), "did you mean 'limit'?"],
    [() => new IRBuilder(fn.entryBlock.first).alloca(context.i8, { algin: 4 }), "did you mean 'align'?"],
    [() => new IRBuilder(fn.entryBlock.first).add(context.true, 1, { nsw: 'no' }), "nsw of 'add' must be a boolean"],
    [() => new DIBuilder(new library.Module(), { filename: 'a' }).basicType('i', 32, 'signed'), 'DW_ATE.signed?'],
    [() => context.metadata.create(library.MDKind.DIFile, { fileName: 'a' }), "did you mean 'filename'?"],
    [() => library.reduceModule(module, 'crash'), 'isInteresting must be a function'],
    [() => library.findBug(module, [], { onProgres() {} }), "did you mean 'onProgress'?"],
    [() => library.runDriver([], { plugins: [1] }), 'options.plugins[0] must be a CompilationGraph'],
  ])('%s', ([misuse, message]) => {
    expect(misuse).toThrow(library.UsageError);
    expect(misuse).toThrow(message);
  });

  test("a pass's calls are checked, and its error keeps its message", () => {
    const faulty = functionPass('faulty', {}, (unit) => void unit.appendBlock(1));
    const run = () => optimize(module, [faulty]);
    expect(run).toThrow(library.PassError);
    expect(run).toThrow("while running the pass 'faulty' on @f: function.appendBlock(name): name must be a string");
    expect(run).toThrow(expect.objectContaining({ pass: faulty, cause: expect.any(library.UsageError) }));
  });

  test('the checks leave correct programs alone', () => {
    class Named extends library.Module {}
    expect([new Named('a') instanceof library.Module, module.constructor]).toEqual([true, library.Module]);
    expect(['@a = global i8 0'].map(parseAssembly)[0].variables).toHaveLength(1);
    const foreign = runInNewContext('({ bytes: new Uint8Array([59]).buffer, options: { fileName: "far" } })');
    expect(library.parseModule(foreign.bytes, foreign.options).name).toBe('far');
    const observer = new (class {
      #runs = 0;
      beforePass = () => this.#runs++;
      afterPass() {
        this.last = this.#runs;
      }
    })();
    optimize(module, [pass], { observers: [observer], options: { 'p-limit': 5 }, log: null });
    expect(observer.last).toBe(1);
  });
});
