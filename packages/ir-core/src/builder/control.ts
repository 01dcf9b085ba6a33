// The builder's terminators, phis and exception pads.

import {
  type BasicBlock,
  type BranchInst,
  type CatchReturnInst,
  type CatchSwitchInst,
  type CleanupReturnInst,
  type Constant,
  constantNull,
  createBr,
  createCatchRet,
  createCatchSwitch,
  createCleanupRet,
  createCondBr,
  createFuncletPad,
  createIndirectBr,
  createLandingPad,
  createPhi,
  createResume,
  createRet,
  createSwitch,
  createUnreachable,
  type FuncletPadInst,
  type IndirectBrInst,
  isConstant,
  type LandingPadInst,
  OPCODE_NAMES,
  Opcode,
  type PhiInst,
  type ReturnInst,
  type SwitchInst,
  type Type,
  type UnaryInst,
  type UnreachableInst,
  type Value,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { CallBuilder } from './calls.ts';
import { checkArray, checkOwner, checkType, type Operand, refuse } from './misuse.ts';
import { type Named, readOptions } from './options.ts';

type Edge = readonly [value: Operand, block: BasicBlock];

function checkEdges(edges: readonly Edge[], role: string): void {
  if (!Array.isArray(edges) || !edges.every(Array.isArray)) refuse(role, 'an array of [value, block] pairs', edges);
}

export abstract class ControlBuilder extends CallBuilder {
  /** Without a value in a function that returns void. */
  ret(value?: Operand): ReturnInst {
    const { name, returnType } = this.function;
    if (returnType.isVoid !== (value === undefined))
      throw new UsageError(`@${name} returns ${returnType}: give 'ret' ${returnType.isVoid ? 'no' : 'a'} value`);
    const result = value === undefined ? null : this.operand(value, returnType, `the result of @${name}`);
    return this.insert(createRet(this.context, result));
  }

  br(destination: BasicBlock): BranchInst {
    this.destination(destination, "the destination of 'br'");
    return this.insert(createBr(destination));
  }

  condBr(condition: Operand, ifTrue: BasicBlock, ifFalse: BasicBlock): BranchInst {
    const test = this.condition(condition);
    for (const block of [ifTrue, ifFalse]) this.destination(block, "a destination of 'condBr'");
    return this.insert(createCondBr(test, ifTrue, ifFalse));
  }

  switch(value: Value, otherwise: BasicBlock, cases: readonly Edge[] = []): SwitchInst {
    const { type } = this.value(value, "the value of 'switch'");
    this.destination(otherwise, "the default of 'switch'");
    checkEdges(cases, "the cases of 'switch'");
    const operands = cases.flatMap(([label, block]) => [
      this.operand(label, type, "a case of 'switch'"),
      this.destination(block, "a destination of 'switch'"),
    ]);
    const dispatch = createSwitch(value, otherwise);
    for (const operand of operands) dispatch.appendOperand(operand);
    return this.insertChecked(dispatch);
  }

  /** `address` is the `blockAddress` of one of the destinations. */
  indirectBr(address: Value, destinations: readonly BasicBlock[]): IndirectBrInst {
    checkArray(destinations, "the destinations of 'indirectBr'");
    for (const block of destinations) this.destination(block, "a destination of 'indirectBr'");
    return this.insert(createIndirectBr(this.pointer(address, "the address of 'indirectBr'"), destinations));
  }

  unreachable(): UnreachableInst {
    return this.insert(createUnreachable(this.context));
  }

  phi(type: Type, incoming: readonly Edge[] = [], options?: Named): PhiInst {
    const { name } = readOptions('phi', options);
    checkType(type, "the type of 'phi'", this.context);
    checkEdges(incoming, "the incoming values of 'phi'");
    const values = incoming.map(([value]) => this.operand(value, type, "an incoming value of 'phi'"));
    const blocks = incoming.map(([, block]) => this.target(block, "an incoming block of 'phi'"));
    return this.insertChecked(createPhi(type, values, blocks), name);
  }

  /** For a value that did not exist when the phi was built, such as the one from the end of a loop. */
  addIncoming(phi: PhiInst, value: Operand, block: BasicBlock): void {
    if (phi?.opcode !== Opcode.Phi) refuse("the first argument of 'addIncoming'", 'a phi', phi);
    checkOwner(phi, this.function, 'the phi');
    phi.addIncoming(
      this.operand(value, phi.type, "an incoming value of 'phi'"),
      this.target(block, "an incoming block of 'phi'"),
    );
  }

  // Exceptions

  /** A clause is the type to catch, null for any, or an array that is a filter. */
  landingPad(
    type: Type,
    clauses: readonly (Constant | null)[],
    options?: Named<{ readonly cleanup?: boolean }>,
  ): LandingPadInst {
    const { name, cleanup = false } = readOptions('landingPad', options, ['cleanup']);
    this.checkPersonality('landingPad');
    checkType(type, "the type of 'landingPad'", this.context);
    checkArray(clauses, "the clauses of 'landingPad'");
    const values = clauses.map((clause) => this.operandOr(clause, this.context.ptr, "a clause of 'landingPad'"));
    if (!values.every(isConstant)) throw new UsageError("the clauses of 'landingPad' must be constants");
    const pad = createLandingPad(type, cleanup);
    for (const clause of values) pad.addClause(clause);
    return this.insert(pad, name);
  }

  resume(exception: Value): UnaryInst {
    this.checkPersonality('resume');
    return this.insert(createResume(this.value(exception, "the operand of 'resume'")));
  }

  /** A null parent is `none`, and a null destination unwinds to the caller. */
  catchSwitch(
    parent: FuncletPadInst | null,
    handlers: readonly BasicBlock[],
    unwind: BasicBlock | null,
    options?: Named,
  ): CatchSwitchInst {
    const { name } = readOptions('catchSwitch', options);
    this.checkPersonality('catchSwitch');
    checkArray(handlers, "the handlers of 'catchSwitch'");
    for (const block of unwind ? [...handlers, unwind] : handlers)
      this.destination(block, "a destination of 'catchSwitch'");
    return this.insert(createCatchSwitch(this.parentPad(parent), unwind ?? null, handlers), name);
  }

  catchPad(dispatch: CatchSwitchInst, args: readonly Value[] = [], options?: Named): FuncletPadInst {
    return this.funcletPad(Opcode.CatchPad, this.pad(dispatch, Opcode.CatchSwitch), args, options);
  }

  cleanupPad(parent: FuncletPadInst | null, args: readonly Value[] = [], options?: Named): FuncletPadInst {
    return this.funcletPad(Opcode.CleanupPad, this.parentPad(parent), args, options);
  }

  catchRet(pad: FuncletPadInst, destination: BasicBlock): CatchReturnInst {
    this.destination(destination, "the destination of 'catchRet'");
    return this.insert(createCatchRet(this.pad(pad, Opcode.CatchPad), destination));
  }

  cleanupRet(pad: FuncletPadInst, unwind: BasicBlock | null = null): CleanupReturnInst {
    if (unwind !== null) this.destination(unwind, "the destination of 'cleanupRet'");
    return this.insert(createCleanupRet(this.pad(pad, Opcode.CleanupPad), unwind));
  }

  protected condition(condition: Operand): Value {
    return this.operand(condition, this.context.i1, 'a condition');
  }

  private checkPersonality(method: string): void {
    if (this.function.personality === null)
      throw new UsageError(`'${method}' needs a personality function: set fn.personality of @${this.function.name}`);
  }

  private pad(pad: Value, opcode: Opcode): Value {
    if (pad?.opcode !== opcode) refuse('the pad', `a '${OPCODE_NAMES[opcode]}'`, pad);
    return this.value(pad, 'the pad');
  }

  private parentPad(parent: Value | null): Value {
    const { token } = this.context;
    return parent === null ? constantNull(token) : this.operand(parent, token, 'the parent pad');
  }

  private funcletPad(
    opcode: FuncletPadInst['opcode'],
    parent: Value,
    args: readonly Value[],
    options?: Named,
  ): FuncletPadInst {
    const method = opcode === Opcode.CatchPad ? 'catchPad' : 'cleanupPad';
    const { name } = readOptions(method, options);
    this.checkPersonality(method);
    checkArray(args, `the arguments of '${method}'`);
    for (const argument of args) this.value(argument, `an argument of '${method}'`);
    return this.insert(createFuncletPad(opcode, parent, args), name);
  }
}
