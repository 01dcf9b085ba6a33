// Finds what is valid IR, but is sure to be undefined if it runs, or is most likely a mistake.

import {
  Attribute,
  type CallLike,
  type DataLayout,
  DiagnosticError,
  type Instruction,
  Intrinsic,
  isCallLike,
  isConstantInt,
  isFunction,
  isGlobalVariable,
  isNullValue,
  isUndefOrPoison,
  Opcode,
  PartPrinter,
  type PointerType,
  TailCallKind,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import {
  accessedType,
  accessSize,
  knownAlignment,
  objectSize,
  pointerDistance,
  stripConstantOffsets,
  underlyingObject,
} from '../analysis/memory/pointers.ts';
import { integerOf, widthOf } from '../analysis/value/match.ts';
import { functionPass } from '../pass-manager/index.ts';

/** Each finding, with whether it holds. */
type Findings = Readonly<Record<string, boolean>>;

const isLocal = (pointer: Value): boolean =>
  pointer.type.isPointer() && underlyingObject(pointer).opcode === Opcode.Alloca;

function checkAccess(user: Instruction, pointer: Value, size: number, alignment: number, writes: boolean): Findings {
  const fn = user.function!;
  const layout = fn.parent!.dataLayout;
  const { base, offset } = stripConstantOffsets(pointer, layout);
  const object = underlyingObject(pointer);
  const nullIsValid =
    (pointer.type as PointerType).addressSpace !== 0 || fn.attributes.fn.has(Attribute.NullPointerIsValid);
  const whole = objectSize(base, layout);
  const isLaidOut = !Number.isNaN(whole) && Number.isFinite(size);
  return {
    'Undefined behavior: Null pointer dereference': isNullValue(base) && offset === 0 && !nullIsValid,
    'Undefined behavior: Undef pointer dereference': isUndefOrPoison(object),
    'Undefined behavior: Write to read-only memory': writes && isGlobalVariable(object) && object.isConstant,
    'Undefined behavior: Write to text section': writes && isFunction(object),
    'Undefined behavior: Buffer overflow': isLaidOut && (offset < 0 || offset + size > whole),
    'Undefined behavior: Memory reference address is misaligned':
      isLaidOut && offset % Math.min(alignment, knownAlignment(base, layout)) !== 0,
  };
}

function checkCall(call: CallLike, layout: DataLayout): Findings[] {
  const { callee, intrinsic, arguments: actuals } = call;
  const passesLocal = actuals.some(
    (actual, index) => isLocal(actual) && !call.hasParameterAttribute(index, Attribute.ByVal),
  );
  const findings: Findings[] = [
    {
      'Undefined behavior: Call of a null or undefined pointer': isNullValue(callee) || isUndefOrPoison(callee),
      'Undefined behavior: Caller and callee calling convention differ':
        isFunction(callee) && callee.callingConvention !== call.callingConvention,
      "Undefined behavior: Call does not match the callee's type":
        isFunction(callee) && callee.functionType !== call.functionType,
      'Undefined behavior: Call with "tail" keyword references alloca':
        call.opcode === Opcode.Call && call.tailCallKind === TailCallKind.Tail && passesLocal,
    },
  ];
  const isCopy = intrinsic === Intrinsic.Memcpy || intrinsic === Intrinsic.Memmove;
  const size = isCopy || intrinsic === Intrinsic.Memset ? (integerOf(actuals[2])?.number ?? 0) : 0;
  if (size <= 0) return findings;
  findings.push(checkAccess(call, actuals[0], size, 1, true));
  if (!isCopy) return findings;
  const distance = Math.abs(pointerDistance(actuals[0], actuals[1], layout));
  const overlaps = intrinsic === Intrinsic.Memcpy && distance > 0 && distance < size;
  return [
    ...findings,
    checkAccess(call, actuals[1], size, 1, false),
    { 'Undefined behavior: memcpy source and destination overlap': overlaps },
  ];
}

function check(instruction: Instruction, layout: DataLayout): Findings[] {
  const isAtLeast = (value: Value, limit: number): boolean => isConstantInt(value) && value.unsigned >= limit;
  if (isCallLike(instruction)) return checkCall(instruction, layout);
  switch (instruction.opcode) {
    case Opcode.Load:
    case Opcode.Store: {
      const { pointer, alignment, opcode } = instruction;
      return [
        checkAccess(
          instruction,
          pointer,
          accessSize(accessedType(instruction), layout),
          alignment,
          opcode === Opcode.Store,
        ),
      ];
    }
    case Opcode.SDiv:
    case Opcode.UDiv:
    case Opcode.SRem:
    case Opcode.URem:
      return [
        {
          'Undefined behavior: Division by zero': isNullValue(instruction.right) || isUndefOrPoison(instruction.right),
        },
      ];
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      return [{ 'Undefined result: Shift count out of range': isAtLeast(instruction.right, widthOf(instruction)) }];
    case Opcode.ExtractElement:
    case Opcode.InsertElement: {
      const { type } = instruction.vector;
      const isOutside = type.kind === TypeKind.Vector && !type.isScalable && isAtLeast(instruction.index, type.length);
      return [{ [`Undefined result: ${instruction.opcodeName} index out of range`]: isOutside }];
    }
    case Opcode.Alloca:
      return [
        {
          'Pessimization: Static alloca outside of entry block':
            isConstantInt(instruction.arraySize) && instruction.parent!.previous !== null,
        },
      ];
    case Opcode.Ret:
      return [
        {
          'Unusual: Return statement in function with noreturn attribute': instruction.function!.attributes.fn.has(
            Attribute.NoReturn,
          ),
          'Unusual: Returning alloca value': instruction.operands.some(isLocal),
        },
      ];
    default:
      return [];
  }
}

export const lint = functionPass(
  'lint',
  {
    description: 'Report instructions that are sure to be undefined, or look like mistakes',
    required: true,
    options: { 'abort-on-error': { default: false, help: 'Fail if lint finds anything' } },
  },
  (fn, context, options) => {
    const printer = new PartPrinter(context.module);
    const reports = fn.instructions.flatMap((instruction) =>
      check(instruction, context.layout)
        .flatMap((findings) => Object.keys(findings).filter((message) => findings[message]))
        .map((message) => `${message}, in ${printer.operand(fn)}\n  ${printer.value(instruction)}\n`),
    );
    for (const report of reports) context.log(report);
    if (reports.length > 0 && options['abort-on-error'])
      throw new DiagnosticError(`lint found faults in ${printer.operand(fn)}`);
    return false;
  },
);
