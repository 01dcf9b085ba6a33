// Entries, calls and returns. parts.ts has the convention.

import {
  Attribute,
  type AttributeSet,
  type CallInst,
  CallingConvention,
  type FunctionType,
  type InlineAsm,
  isGlobalValue,
  isInTailPosition,
  type ReturnInst,
  TailCallKind,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Immediate, type Signature, signatureText } from '../code/instruction.ts';
import { Effect, operation, type ValueType } from '../code/operations.ts';
import { functionBehind } from '../context.ts';
import type { Node } from '../graph/graph.ts';
import { zeros } from './constants.ts';
import { Place } from './memory.ts';
import type { Nodes, Selector } from './selector.ts';
import { checkStackProtector, storeStackProtector } from './stack-protector.ts';
import { copyArgument, passVariableArguments } from './varargs.ts';

/** Engines agree on this limit. */
const MOST_PARAMETERS = 1000;
/** Bundles that ask nothing of the code. */
const HARMLESS_BUNDLES = ['funclet', 'convergencectrl'];

type HasAttribute = (attribute: Attribute) => boolean;

function within(attributes: AttributeSet): HasAttribute {
  return (attribute) => attributes.has(attribute);
}

/** A value as it is passed. An `i1` is always 0 or 1, for the sake of JavaScript. */
function passed(selector: Selector, value: Value, has: HasAttribute): Nodes {
  if (!value.type.isInteger()) return selector.all(value);
  const isSigned = has(Attribute.SExt);
  return isSigned || has(Attribute.ZExt) || value.type.bitWidth === 1
    ? selector.extended(value, isSigned)
    : selector.all(value);
}

function noteExtension(nodes: Nodes, type: Type, has: HasAttribute): Nodes {
  if (nodes.length === 1 && type.isInteger() && (has(Attribute.SExt) || has(Attribute.ZExt)))
    nodes[0].fits(type.bitWidth, has(Attribute.SExt));
  return nodes;
}

function checkedSignature(selector: Selector, type: FunctionType): Signature {
  const signature = selector.parts.signatureOf(type);
  if (signature.parameters.length > MOST_PARAMETERS)
    throw selector.unsupported(`a function with more than ${MOST_PARAMETERS} parameters in WebAssembly`);
  return signature;
}

export function selectEntry(selector: Selector): void {
  const { fn, parts, builder } = selector;
  const parameters = checkedSignature(selector, fn.functionType).parameters.map((type) =>
    builder.block.addParameter(type),
  );
  if (parts.returnsInMemory(fn.returnType)) selector.resultAddress = parameters.shift()!;
  for (const argument of fn.arguments) {
    const { type, attributes } = argument;
    selector.define(argument, noteExtension(parameters.splice(0, parts.of(type).length), type, within(attributes)));
  }
  selector.variableArguments = parameters[0] ?? null;
  storeStackProtector(selector);
}

export function selectReturn(selector: Selector, { returnValue }: ReturnInst): void {
  const { builder, fn, resultAddress } = selector;
  const nodes = returnValue === null ? [] : passed(selector, returnValue, within(fn.attributes.result));
  if (resultAddress !== null)
    new Place(builder, resultAddress, selector.layout.abiAlignment(fn.returnType)).storeAll(
      selector.parts.inMemory(fn.returnType).parts,
      nodes,
    );
  leave(selector, 'return', resultAddress === null ? nodes : []);
}

function leave(selector: Selector, stem: string, args: Nodes, immediate: Immediate = null): void {
  checkStackProtector(selector);
  selector.builder.emit('', stem, args, immediate).effect = Effect.Writes;
  selector.frame.noteExit();
}

export function callLibrary(selector: Selector, symbol: string, args: Nodes, results: readonly ValueType[]): void {
  const signature = { parameters: args.map(({ type }) => type!), results };
  selector.frame.hasCalls = true;
  selector.builder.typed(operation('', 'call'), results[0] ?? null, args, { symbol, addend: 0, signature });
}

/**
 * An engine refuses a direct call whose types are not the callee's, so such a call follows the callee: integers are
 * resized, and whatever else is missing or unlike is zero. C without prototypes makes such calls.
 */
function conform(selector: Selector, nodes: Nodes, type: Type): Nodes {
  const { builder, parts } = selector;
  return parts.of(type).map((part, index) => {
    const node: Node | undefined = nodes[index];
    const isAlike = node?.type === part.type || (node?.type?.[0] === 'i' && part.type[0] === 'i');
    return isAlike ? builder.resize(node, part.type) : builder.constant(part.type, 0);
  });
}

function calleeType(call: CallInst): FunctionType {
  const callee = functionBehind(call.callee);
  if (callee === null) return call.functionType;
  if (!callee.isDeclaration || callee.attributes.fn.getString('no-prototype') === undefined) return callee.functionType;
  return call.context.functionType(
    callee.returnType,
    call.arguments.map(({ type }) => type),
  );
}

/** Why the callee's return cannot stand for ours, or null if it can. */
function tailCallObstacle(selector: Selector, call: CallInst, type: FunctionType): string | null {
  const { fn, parts } = selector;
  const resultOf = (each: FunctionType): string => signatureText({ ...parts.signatureOf(each), parameters: [] });
  if (!selector.has('tail-call')) return 'without the feature +tail-call';
  const isExtendedAlike = [Attribute.ZExt, Attribute.SExt].every(
    (extension) => !fn.attributes.result.has(extension) || call.hasResultAttribute(extension),
  );
  const isInMemory = selector.resultAddress !== null || parts.returnsInMemory(type.returnType);
  if (
    !isExtendedAlike ||
    (isInMemory ? type.returnType !== fn.returnType : resultOf(type) !== resultOf(fn.functionType))
  )
    return 'to a function with another result';
  const forwardsBuffer = call.tailCallKind === TailCallKind.MustTail && fn.functionType.isVarArg;
  const needsFrame =
    (call.argumentCount > type.parameters.length && type.isVarArg && !forwardsBuffer) ||
    call.arguments.some(
      (value, index) => call.hasParameterAttribute(index, Attribute.ByVal) && !isOwnCopy(selector, call, value, index),
    );
  return needsFrame ? 'that passes arguments in memory' : null;
}

/** The caller's own `byval` copy is dead after a tail call, so it can be handed on once. */
function isOwnCopy({ fn }: Selector, call: CallInst, value: Value, index: number): boolean {
  return value === fn.arguments[index] && fn.attributes.parameter(index) === call.attributes.parameter(index);
}

function isTailCall(selector: Selector, call: CallInst, type: FunctionType): boolean {
  const { fn } = selector;
  if (
    call.tailCallKind !== TailCallKind.MustTail &&
    (call.tailCallKind !== TailCallKind.Tail || !isInTailPosition(call))
  )
    return false;
  const isPromised =
    call.tailCallKind === TailCallKind.MustTail ||
    (call.callingConvention === CallingConvention.Tail && fn.callingConvention === CallingConvention.Tail);
  const obstacle = tailCallObstacle(selector, call, type);
  if (isPromised && obstacle !== null) throw selector.unsupported(`a guaranteed tail call ${obstacle}`);
  const isWelcome =
    selector.optimizes &&
    fn.attributes.fn.getString('disable-tail-calls') !== 'true' &&
    !call.hasFnAttribute(Attribute.ReturnsTwice);
  return obstacle === null && (isPromised || isWelcome);
}

/** Returns null for a tail call, after which the block has ended. */
export function selectCall(selector: Selector, call: CallInst): Nodes | null {
  const { builder, parts, layout, frame, context } = selector;
  const { callee } = call;
  context.job.attributeChecker.checkCall(call, selector.fn);
  const bundle = call.bundles.find(({ tag }) => !HARMLESS_BUNDLES.includes(tag));
  if (bundle !== undefined) throw selector.unsupported(`the operand bundle "${bundle.tag}"`);
  if (callee.kind === ValueKind.InlineAsm) return selectInlineAssembly(selector, call, callee);
  const type = calleeType(call);
  const signature = checkedSignature(selector, type);
  const isTail = isTailCall(selector, call, type);
  const reserve = frame.callArea();

  const result = parts.returnsInMemory(type.returnType) ? parts.inMemory(type.returnType) : null;
  const resultAlignment = result === null ? 1 : layout.abiAlignment(type.returnType);
  const args: Node[] =
    result === null ? [] : [isTail ? selector.resultAddress! : reserve(result.size, resultAlignment)];
  for (const [index, parameter] of type.parameters.entries()) {
    if (index >= call.argumentCount) args.push(...zeros(selector, parameter));
    else {
      const copy = isTail ? null : copyArgument(selector, call, index, reserve);
      const has: HasAttribute = (attribute) => call.hasParameterAttribute(index, attribute);
      args.push(...conform(selector, copy === null ? passed(selector, call.operand(index), has) : [copy], parameter));
    }
  }
  if (type.isVarArg) {
    const forwards = call.tailCallKind === TailCallKind.MustTail;
    args.push(
      (forwards && selector.variableArguments) ||
        passVariableArguments(selector, call, type.parameters.length, reserve),
    );
  }

  const isDirect = isGlobalValue(callee) && functionBehind(callee) !== null;
  if (!isDirect) args.push(selector.word(callee));
  const stem = isDirect ? 'call' : 'call_indirect';
  const immediate = isDirect ? { symbol: context.nameOf(callee), addend: 0, signature } : signature;
  if (isTail) {
    leave(selector, `return_${stem}`, args, immediate);
    return null;
  }
  frame.hasCalls = true;
  const node = builder.typed(operation('', stem), signature.results[0] ?? null, args, immediate);
  const nodes =
    result !== null
      ? new Place(builder, args[0], resultAlignment).loadAll(result.parts)
      : node.type === null
        ? []
        : [node];
  if (call.type !== type.returnType) return conform(selector, nodes, call.type);
  return noteExtension(nodes, call.type, (each) => call.hasResultAttribute(each));
}

/** Only assembly with no instructions, which is a barrier to the optimiser. An output is the input that is tied to it. */
function selectInlineAssembly(selector: Selector, call: CallInst, { assembly, constraints }: InlineAsm): Nodes {
  if (assembly.trim() !== '') throw selector.unsupported('inline assembly in WebAssembly');
  const withArguments = constraints.split(',').filter((each) => !/^(~|=(?!&?\*))/.test(each));
  const outputs = call.type.isVoid ? [] : call.type.isAggregate() ? call.type.subtypes : [call.type];
  const numbers = constraints.split(',').flatMap((each, index) => (/^=(?!&?\*)/.test(each) ? `${index}` : []));
  return outputs.flatMap((type, output) => {
    const tied = withArguments.indexOf(numbers[output]);
    return conform(selector, tied < 0 ? [] : selector.all(call.operand(tied)), type);
  });
}
