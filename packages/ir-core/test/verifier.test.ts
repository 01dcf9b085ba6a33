// Faults that only a program can make: the parser refuses them in assembly. test/verifier has the others.
import { beforeEach, expect, it } from 'vitest';
import * as ir from '../src/index.ts';

const { Opcode } = ir;
let module: ir.Module;
let context: ir.Context;
let fn: ir.IRFunction;
let entry: ir.BasicBlock;

function addFunction(name) {
  const added = module.addFunction(name, context.functionType(context.void, [context.i32]));
  added.appendBlock('entry').append(ir.createRet(context));
  return added;
}

const insert = (instruction) => instruction.insertBefore(entry.last);
const messages = () => ir.verifyModule(module).map(({ message }) => message);

beforeEach(() => {
  module = new ir.Module();
  context = module.context;
  fn = addFunction('f');
  entry = fn.entryBlock;
});

it('gives the instruction, the operand and the definition that does not dominate', () => {
  const [x] = fn.arguments;
  const use = insert(ir.createBinary(Opcode.Add, x, x));
  const definition = insert(ir.createBinary(Opcode.Mul, x, x));
  expect(messages()).toEqual([]);
  use.setOperand(1, definition);
  const [problem, ...others] = ir.verifyFunction(fn);
  expect([problem.subject === use, problem.operand, problem.related[0].subject === definition, others.length]).toEqual([
    true,
    1,
    true,
    0,
  ]);
  expect(() => ir.checkModule(module)).toThrow("the definition of '%2' does not dominate this use");
});

it('refuses values from elsewhere', () => {
  const foreign = new ir.Module('', context).addVariable('v', context.i32);
  insert(ir.createFreeze(addFunction('g').arguments[0]));
  insert(ir.createFreeze(ir.createFreeze(fn.arguments[0])));
  insert(ir.createLoad(context.i32, foreign, 4));
  expect(messages()).toEqual([
    "'%0' belongs to another function",
    'this operand is an instruction that is in no block',
    "'@v' is not in this module",
  ]);
});

it('checks the types of operands', () => {
  const [x] = fn.arguments;
  insert(ir.createBinary(Opcode.FAdd, x, x));
  insert(ir.createLoad(context.i8, x, 1));
  insert(ir.createCast(Opcode.ZExt, x, context.i8));
  insert(ir.createSelect(x, x, x));
  entry.last.eraseFromParent();
  entry.append(ir.createRet(context, x));
  expect(messages()).toEqual([
    "the operands of 'fadd' must be floating-point values, not i32",
    "the address of 'load' must be a pointer, not i32",
    'invalid cast: zext cannot turn i32 into i8',
    "the condition of 'select' must be i1, not i32",
    "this returns i32, but '@f' returns void",
  ]);
});

it('wants one terminator, at the end of each block', () => {
  const other = fn.appendBlock('other');
  expect(messages()).toEqual(["block '%other' does not end in a terminator"]);
  other.append(ir.createRet(context));
  other.append(ir.createUnreachable(context));
  expect(messages()).toEqual(["this 'ret' is in the middle of its block"]);
});

it('leaves lazy bodies unread unless asked', () => {
  const lazy = module.addFunction('lazy', fn.functionType);
  lazy.materializer = () => lazy.appendBlock('empty');
  expect(ir.verifyModule(module, { bodies: false })).toEqual([]);
  expect(lazy.firstBlock).toBeNull();
  expect(() => ir.checkFunction(lazy)).toThrow('does not end in a terminator');
});

it('strips every function that shares an invalid debug node', () => {
  const broken = context.metadata.create(ir.MDKind.DILocation, { line: 1, scope: context.metadata.tuple([]) });
  const functions = [fn, addFunction('g')];
  const verifier = new ir.Verifier(module);
  const warnings = [];
  for (const each of functions) {
    each.entryBlock.last.debugLocation = broken;
    ir.checkFunction(each, { verifier, warn: ({ message }) => warnings.push(message) });
    expect(each.entryBlock.last.debugLocation).toBeNull();
  }
  expect(warnings).toEqual(["ignoring invalid debug info: the 'scope' of a DILocation must be a local scope"]);
});

it('walks a metadata chain of any depth', () => {
  let node = context.metadata.tuple([context.metadata.ofValue(fn.arguments[0])]);
  for (let depth = 0; depth < 50000; depth++) node = context.metadata.distinctTuple([node]);
  module.namedMetadata.set('chain', [node]);
  expect(messages()).toEqual(["a metadata node cannot refer to the local value '%0'"]);
});

it('refuses an attribute that lacks its type', () => {
  const declared = module.addFunction('g', context.functionType(context.void, [context.ptr]));
  const untyped = { ...ir.typeAttribute(ir.Attribute.StructRet, context.i8), type: null };
  declared.attributes = declared.attributes.withParameter(0, untyped);
  expect(messages()).toEqual(["attribute 'sret' needs a type"]);
});
