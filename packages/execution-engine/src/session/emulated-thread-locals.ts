// Where the system gives thread-local storage only to files that it loads itself, each variable is replaced by a record
// of its size and first value, and each use by a call that finds the thread's copy.

import { instructionFor } from '@tsllvm/codegen';
import {
  type BasicBlock,
  constantAggregate,
  constantInt,
  constantNull,
  createCall,
  DiagnosticError,
  type GlobalValue,
  type GlobalVariable,
  type Instruction,
  isConstantComposite,
  Linkage,
  type Module,
  Opcode,
  ThreadLocalMode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

/** Takes a record, and returns the address of the calling thread's copy. */
export const THREAD_LOCAL_FINDER = '__tsllvm_thread_local';
/** Starts the name of a variable's record. */
export const RECORD_PREFIX = '__tsllvm_tls.';

/** The variable stays as a declaration, for its type. */
function createRecord(module: Module, variable: GlobalVariable, index: number): GlobalVariable {
  const { context, dataLayout } = module;
  const { name, valueType, initializer, linkage } = variable;
  const [word, pointer] = [context.integerType(64), context.pointerType()];
  const type = context.structType([word, word, word, pointer]);
  const record = module.addVariable(RECORD_PREFIX + (name || `.${index}`), type, null, linkage);
  if (variable.isDeclarationForLinker) {
    if (linkage === Linkage.AvailableExternally) record.linkage = Linkage.External;
  } else {
    const isZero = initializer === constantNull(valueType);
    const template = isZero ? constantNull(pointer) : module.addVariable('', valueType, initializer, Linkage.Private);
    const numbers = [0, dataLayout.allocSize(valueType), dataLayout.variableAlignment(variable)];
    record.initializer = constantAggregate(type, [...numbers.map((number) => constantInt(word, number)), template]);
    if (linkage === Linkage.Common) record.linkage = Linkage.WeakAny;
    record.dsoLocal = true;
  }
  variable.initializer = null;
  variable.linkage = Linkage.External;
  variable.comdat = null;
  return record;
}

/** All bodies must have been read. */
export function emulateThreadLocals(module: Module): void {
  const { context } = module;
  const unsupported = (what: string): DiagnosticError =>
    new DiagnosticError({
      severity: 'error',
      file: module.name,
      message: `the JIT does not support ${what} on this host`,
    });
  const records = new Map<Value, GlobalValue>();
  for (const [index, variable] of module.variables.filter(({ isThreadLocal }) => isThreadLocal).entries()) {
    if (variable.linkage === Linkage.ExternalWeak) throw unsupported(`the extern_weak thread-local @${variable.name}`);
    records.set(variable, createRecord(module, variable, index));
  }
  // An alias becomes one of the record, when the last step replaces its aliasee.
  for (const alias of module.aliases.filter(({ isThreadLocal }) => isThreadLocal)) {
    if (!records.has(alias.aliasee)) throw unsupported(`the alias @${alias.name} of a part of a thread-local variable`);
    alias.name = RECORD_PREFIX + alias.name;
    alias.threadLocalMode = ThreadLocalMode.None;
    records.set(alias, alias);
  }
  const finderType = context.functionType(context.pointerType(), [context.pointerType()]);
  const finder = module.getOrInsertFunction(THREAD_LOCAL_FINDER, finderType);
  const mentionsOne = (value: Value): boolean =>
    records.has(value) || (isConstantComposite(value) && value.operands.some(mentionsOne));

  function lower(value: Value, position: Instruction): Instruction {
    const record = records.get(value);
    if (record) return createCall(finderType, finder, [record]).insertBefore(position);
    if (value.kind !== ValueKind.ConstantExpression)
      throw unsupported('a constant aggregate of thread-local addresses');
    const instruction = instructionFor(value).insertBefore(position);
    lowerOperands(instruction);
    return instruction;
  }

  function lowerOperands(instruction: Instruction): void {
    // A phi must have the same value for each edge from one block.
    const atEndOf = new Map<BasicBlock, Value>();
    for (let index = 0; index < instruction.operandCount; index++) {
      const operand = instruction.operand(index);
      if (!mentionsOne(operand)) continue;
      const block = instruction.opcode === Opcode.Phi ? instruction.incomingBlocks[index] : undefined;
      const address = (block && atEndOf.get(block)) ?? lower(operand, block?.last ?? instruction);
      if (block) atEndOf.set(block, address);
      if (instruction.opcode === Opcode.Call && instruction.callee.name.startsWith('llvm.threadlocal.address')) {
        instruction.replaceAllUsesWith(address);
        instruction.eraseFromParent();
        return;
      }
      instruction.setOperand(index, address);
    }
  }

  const users = new Set<Instruction>();
  const values = new Set(records.keys());
  for (const value of values) {
    for (const user of value.users) {
      if (user.kind === ValueKind.Instruction) users.add(user);
      else if (isConstantComposite(user)) values.add(user);
    }
  }
  for (const user of users) lowerOperands(user);
  for (const [variable, record] of records) if (variable !== record) variable.replaceAllUsesWith(record);
}
