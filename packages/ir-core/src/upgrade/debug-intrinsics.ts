import { DW_OP, MDKind, type Metadata, operationSize, type Scalar } from '../metadata/index.ts';
import { DebugRecord, DebugRecordKind, type FunctionType, isNullValue, ValueKind } from '../model/index.ts';
import type { CallRewriter, Rewrite } from './call-rewriter.ts';

/** The elements of an expression, made to load from the address that they compute. */
function withDereference(elements: readonly Scalar[]): Scalar[] {
  const kept: Scalar[] = [];
  let at = 0;
  while (at < elements.length && elements[at] !== DW_OP.stack_value && elements[at] !== DW_OP.LLVM_fragment) {
    const operation = elements.slice(at, at + operationSize(elements[at]));
    if (operation[0] !== DW_OP.plus_uconst || operation[1] !== 0) kept.push(...operation);
    at += operation.length;
  }
  return kept.concat(DW_OP.deref, elements.slice(at));
}

function addRecord({ old, arguments: args }: CallRewriter, kind: DebugRecordKind, isAddress: boolean): null {
  const store = old.context.metadata;
  // A missing location becomes one that the verifier finds broken, as it would have found the call.
  const debugLocation = old.debugLocation ?? store.tuple([]);
  const operands = args.flatMap((value): Metadata[] => (value.kind === ValueKind.Metadata ? [value.metadata] : []));
  const record =
    kind === DebugRecordKind.Label
      ? new DebugRecord(kind, null, operands[0] ?? debugLocation, null, debugLocation)
      : new DebugRecord(kind, operands[0] ?? null, operands[1] ?? debugLocation, operands[2] ?? null, debugLocation);
  if (kind === DebugRecordKind.Assign)
    [record.assignId = null, record.address = null, record.addressExpression = null] = operands.slice(3);
  if (isAddress && record.expression?.kind === MDKind.DIExpression)
    record.expression = store.expression(withDereference(record.expression.scalars));
  old.debugRecords ??= [];
  old.debugRecords.push(record);
  return null;
}

/** Turns the calls of `llvm.dbg.NAME` into debug records. */
export function debugIntrinsicRewrite(name: string, { parameters }: FunctionType): Rewrite | null {
  switch (name) {
    case 'dbg.value':
      // The form with an offset could only be kept when that was zero.
      return (call) =>
        parameters.length === 4 && !isNullValue(call.arguments[1])
          ? null
          : addRecord(call, DebugRecordKind.Value, false);
    case 'dbg.addr':
      return (call) => addRecord(call, DebugRecordKind.Value, true);
    case 'dbg.declare':
      // Debug info from before expressions is in a form that cannot be upgraded.
      return (call) => (parameters.length < 3 ? null : addRecord(call, DebugRecordKind.Declare, false));
    case 'dbg.assign':
      return (call) => addRecord(call, DebugRecordKind.Assign, false);
    case 'dbg.label':
      return (call) => addRecord(call, DebugRecordKind.Label, false);
    default:
      return null;
  }
}
