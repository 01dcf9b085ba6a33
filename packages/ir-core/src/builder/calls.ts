// The builder's calls, of functions, inline assembly and intrinsics.

import { AttributeList } from '../attributes/index.ts';
import { foldIntrinsic, mayFlushOperand } from '../fold/index.ts';
import {
  describeSignature,
  getIntrinsicDeclaration,
  Intrinsic,
  instantiateSignature,
  intrinsicBaseName,
  intrinsicSignature,
  isKnownIntrinsic,
  lookupIntrinsic,
  type Signature,
} from '../intrinsics/index.ts';
import {
  type BasicBlock,
  type CallBrInst,
  type CallInst,
  type CallLike,
  createCall,
  createCallBr,
  createInvoke,
  createVAArg,
  type FunctionType,
  type InlineAsm,
  type InvokeInst,
  type IRFunction,
  isConstant,
  type OperandBundle,
  TailCallKind,
  type Type,
  TypeKind,
  type VAArgInst,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { inlineAsmProblem } from '../verifier/index.ts';
import type { FloatOptions } from './arithmetic.ts';
import { MemoryBuilder } from './memory.ts';
import { checkArray, checkType, isValue, type Operand, refuse } from './misuse.ts';
import { fromKeyword, type Named, readOptions } from './options.ts';

export interface CallOptions extends FloatOptions {
  /** By default that of the called function, or C's. */
  readonly callingConvention?: number;
  readonly attributes?: AttributeList;
  readonly bundles?: readonly OperandBundle[];
}

/** A function, inline assembly, or a pointer with the type of the function that it points to. */
type Callee = IRFunction | InlineAsm | { readonly type: FunctionType; readonly pointer: Value };
type MakeCall<Call> = (
  type: FunctionType,
  callee: Value,
  args: readonly Value[],
  attributes: AttributeList | null,
  bundles: readonly OperandBundle[] | null,
) => Call;

const CALL = ['fastMath', 'callingConvention', 'attributes', 'bundles'];
const TAIL_KEYWORDS = ['tail', 'musttail', 'notail'];

/** The overloaded types that the arguments and the result type tell. */
function inferOverloads(signature: Signature, args: readonly Operand[], returnType?: Type): (Type | undefined)[] {
  const { results, parameters } = signature;
  const items = [...results, ...parameters];
  const types = [
    ...results.map((_, index) => (results.length === 1 ? returnType : returnType?.elementAt(index))),
    ...args.map((argument) => (isValue(argument) ? argument.type : undefined)),
  ];
  const overloaded = [...items.keys()].filter((index) => items[index].pattern.includes('any'));
  return overloaded.map(
    (index, number) => types[index] ?? types.find((type, other) => type && items[other]?.pattern === `$${number}`),
  );
}

export abstract class CallBuilder extends MemoryBuilder {
  call(
    callee: Callee,
    args: readonly Operand[] = [],
    options?: Named<CallOptions & { readonly tail?: 'tail' | 'musttail' | 'notail' }>,
  ): CallInst {
    const settings = readOptions('call', options, [...CALL, 'tail']);
    const { tail } = settings;
    const kind = tail ? fromKeyword(tail, TAIL_KEYWORDS, "the option 'tail'", TailCallKind.Tail) : TailCallKind.None;
    const call = this.insertCall(callee, args, settings, createCall);
    call.tailCallKind = kind;
    return call;
  }

  /** A call whose exception goes to the landing pad in `unwind`. */
  invoke(
    callee: Callee,
    args: readonly Operand[],
    normal: BasicBlock,
    unwind: BasicBlock,
    options?: Named<CallOptions>,
  ): InvokeInst {
    this.destination(normal, "the normal destination of 'invoke'");
    this.destination(unwind, "the unwind destination of 'invoke'");
    return this.insertCall(callee, args, readOptions('invoke', options, CALL), (type, pointer, values, ...rest) =>
      createInvoke(type, pointer, values, normal, unwind, ...rest),
    );
  }

  /** Inline assembly that may jump to one of `indirect`. */
  callBr(
    callee: InlineAsm,
    args: readonly Operand[],
    fallthrough: BasicBlock,
    indirect: readonly BasicBlock[],
    options?: Named<CallOptions>,
  ): CallBrInst {
    checkArray(indirect, "the indirect destinations of 'callBr'");
    const blocks = [fallthrough, ...indirect].map((block) => this.destination(block, "a destination of 'callBr'"));
    return this.insertCall(callee, args, readOptions('callBr', options, CALL), (type, pointer, values, ...rest) =>
      createCallBr(type, pointer, values, blocks, ...rest),
    );
  }

  /** Declares and calls an intrinsic, such as 'sqrt' or `Intrinsic.Sqrt`. The arguments tell its overloaded types. */
  intrinsic(
    intrinsic: Intrinsic | string,
    args: readonly Operand[] = [],
    options?: Named<FloatOptions & { readonly returnType?: Type }>,
  ): Value {
    const { returnType, ...settings } = readOptions('intrinsic', options, ['fastMath', 'returnType']);
    const id = typeof intrinsic === 'string' ? lookupIntrinsic(intrinsic.replace(/^(llvm\.)?/, 'llvm.')) : intrinsic;
    if (typeof id !== 'number' || !isKnownIntrinsic(id) || !(id in Intrinsic))
      refuse('an intrinsic', 'a known one', intrinsic, 'declare any other with module.getOrInsertFunction');
    const name = intrinsicBaseName(id);
    checkArray(args, `the arguments of ${name}`);
    if (returnType !== undefined) checkType(returnType, `the result type of ${name}`, this.context);
    for (const argument of args) if (isValue(argument)) this.value(argument, `an argument of ${name}`);

    const signature = intrinsicSignature(id);
    const overloads = inferOverloads(signature, args, returnType);
    const isTold = overloads.every((type) => type !== undefined);
    const type = isTold ? instantiateSignature(this.context, signature, overloads) : undefined;
    if (!isTold || type === undefined || (returnType ?? type.returnType) !== type.returnType) {
      const advice = isTold ? 'convert the arguments to such types' : 'pass IR values, or the option returnType';
      throw new UsageError(`${name} has the type ${describeSignature(signature)}: ${advice}`);
    }
    const values = this.arguments(name, type, args);
    for (const [index, { attributes }] of signature.parameters.entries()) {
      if (attributes.includes('immarg') && !isConstant(values[index]))
        refuse(`argument ${index + 1} of ${name}`, 'a constant', values[index]);
    }
    const isKnown = values.every(isConstant) && !values.some((value) => mayFlushOperand(this.function, value));
    const constant = isKnown ? foldIntrinsic(id, type.returnType, values) : null;
    if (constant !== null) return constant;
    this.openBlock();
    return this.call(getIntrinsicDeclaration(this.module, id, overloads), values, settings);
  }

  /** Copies `size` bytes between regions that do not overlap. */
  memcpy(destination: Value, source: Value, size: Operand): CallInst {
    return this.memoryIntrinsic(Intrinsic.Memcpy, destination, source, size);
  }

  memmove(destination: Value, source: Value, size: Operand): CallInst {
    return this.memoryIntrinsic(Intrinsic.Memmove, destination, source, size);
  }

  memset(destination: Value, byte: Operand, size: Operand): CallInst {
    return this.memoryIntrinsic(Intrinsic.Memset, destination, byte, size);
  }

  vaArg(list: Value, type: Type, options?: Named): VAArgInst {
    const { name } = readOptions('vaArg', options);
    checkType(type, "the type of 'vaArg'", this.context);
    return this.insertChecked(createVAArg(this.pointer(list, "the list of 'vaArg'"), type), name);
  }

  private memoryIntrinsic(id: Intrinsic, destination: Value, source: Operand, size: Operand): CallInst {
    const bytes = this.operandOr(size, this.context.i64, 'a size');
    return this.intrinsic(id, [destination, source, bytes, false]) as CallInst;
  }

  private arguments(callee: string, type: FunctionType, args: readonly Operand[]): Value[] {
    const { parameters, isVarArg } = type;
    checkArray(args, `the arguments of ${callee}`);
    if (isVarArg ? args.length < parameters.length : args.length !== parameters.length) {
      const count = `${isVarArg ? 'at least ' : ''}${parameters.length} argument${parameters.length === 1 ? '' : 's'}`;
      throw new UsageError(`${callee} takes ${count}, not ${args.length}: its type is ${type}`);
    }
    return Array.from(args, (argument, index) => {
      const role = `argument ${index + 1} of ${callee}`;
      return index < parameters.length ? this.operand(argument, parameters[index], role) : this.value(argument, role);
    });
  }

  private resolveCallee(callee: Callee): { type: FunctionType; pointer: Value } {
    if (isValue(callee) && (callee.kind === ValueKind.Function || callee.kind === ValueKind.InlineAsm)) {
      const problem = callee.kind === ValueKind.InlineAsm && inlineAsmProblem(callee.functionType, callee.constraints);
      if (problem) throw new UsageError(problem);
      return { type: callee.functionType, pointer: this.value(callee, 'the callee') };
    }
    if (isValue(callee) || callee?.type?.kind !== TypeKind.Function) {
      const advice = isValue(callee)
        ? 'to call through a pointer, pass { type: functionType, pointer }'
        : 'declare it with module.getOrInsertFunction';
      refuse('the callee', 'a function', callee, advice);
    }
    checkType(callee.type, "the callee's type", this.context);
    return { type: callee.type, pointer: this.pointer(callee.pointer, 'the callee') };
  }

  private insertCall<Call extends CallLike>(
    callee: Callee,
    args: readonly Operand[],
    settings: CallOptions & { readonly name?: string },
    make: MakeCall<Call>,
  ): Call {
    const { type, pointer } = this.resolveCallee(callee);
    const fn = pointer.kind === ValueKind.Function ? pointer : null;
    const { attributes = null, bundles = [], callingConvention = fn?.callingConvention ?? 0 } = settings;
    const values = this.arguments(fn === null ? 'the callee' : `@${fn.name}`, type, args);
    if (attributes !== null && !(attributes instanceof AttributeList && attributes.store === type.context.attributes))
      refuse(
        "a call's attributes",
        "a list of the module's context",
        attributes,
        'start from context.attributes.emptyList',
      );
    for (const { tag, inputs } of bundles) for (const input of inputs) this.value(input, `an input of '${tag}'`);
    const flags = this.floatFlags(settings, type.returnType);
    const call = this.insert(make(type, pointer, values, attributes, bundles), settings.name);
    call.callingConvention = callingConvention;
    call.flags = flags;
    return call;
  }
}
