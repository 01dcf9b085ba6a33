// Calls from interpreted code to native code, and back. koffi knows each host's calling convention.

import { Attribute, alignTo, type IRFunction, type Type, TypeKind } from '@tsllvm/ir-core';
import { firstMisread } from '../../executor/koffi-callbacks.ts';
import { Refusal } from '../faults.ts';
import { at, type Step } from '../registers.ts';
import type { Operand, Scope } from '../steps/scope.ts';
import { argumentArea } from '../steps/variadic.ts';
import { type Carrier, carrierFor, internType, NOTHING, prototypeFor, resultCarrierFor } from './carriers.ts';
import { popX87Results } from './x87-results.ts';

export interface CallArgument extends Operand {
  readonly isSigned?: boolean;
  readonly isStructResult?: boolean;
  /** What a `byval` pointer points to. */
  readonly byValue?: { readonly type: Type; readonly alignment: number };
}

export interface NativeCallee {
  readonly name: string;
  readonly address: number;
}

type Callable = (...values: unknown[]) => unknown;
type Call = (frame: number) => unknown;

const INTEGER_REGISTERS = 6;
const FLOAT_REGISTERS = 8;
/** koffi's. */
const PARAMETER_LIMIT = 64;

function bind({ machine }: Scope, callee: NativeCallee, prototype: ReturnType<typeof prototypeFor>): Callable {
  return machine.host.koffi.decode(BigInt(callee.address), prototype) as Callable;
}

function argumentCarrier(scope: Scope, callee: NativeCallee, argument: CallArgument): Carrier {
  // On AArch64 the address of a result has a register of its own.
  const isPlain = !argument.byValue && !(argument.isStructResult && process.arch === 'arm64');
  const carrier = isPlain ? carrierFor(scope, argument.type, argument.isSigned) : undefined;
  if (carrier !== undefined) return carrier;
  throw new Refusal(
    `passing ${isPlain ? argument.type : 'a struct in memory'} to the native function '${callee.name}'`,
  );
}

function plainCall(
  scope: Scope,
  callee: NativeCallee,
  result: Carrier,
  values: readonly CallArgument[],
  fixedCount: number | undefined,
): Call {
  if (values.length > PARAMETER_LIMIT)
    throw new Refusal(`passing over ${PARAMETER_LIMIT} arguments to the native function '${callee.name}'`);
  const carriers = values.map((value) => argumentCarrier(scope, callee, value));
  const call = bind(scope, callee, prototypeFor(result, carriers.slice(0, fixedCount), fixedCount !== undefined));
  return (frame) => {
    const list: unknown[] = [];
    for (let index = 0; index < values.length; index++) {
      if (fixedCount !== undefined && index >= fixedCount) list.push(carriers[index].type);
      list.push(carriers[index].read(at(frame, values[index].slot)));
    }
    return call(...list);
  };
}

/**
 * koffi has no `long double`, and decides by itself which structs go in memory. So on x86-64 such a call is made as
 * one whose arguments fill every register, followed by a single large struct that is the stack's part.
 */
function callWithStack(scope: Scope, callee: NativeCallee, result: Carrier, values: readonly CallArgument[]): Call {
  const { machine } = scope;
  const inRegisters: CallArgument[] = [];
  const inMemory: CallArgument[] = [];
  let [integers, floats] = [0, 0];
  for (const value of values) {
    const { type } = value;
    if (value.byValue || type.kind === TypeKind.X86Fp80) {
      inMemory.push(value);
      continue;
    }
    if (type.isAggregate()) throw new Refusal(`passing ${type} to the native function '${callee.name}'`);
    argumentCarrier(scope, callee, value);
    const wanted = type.isInteger() || type.isPointer() ? Math.ceil(scope.widthOf(type) / 64) : 0;
    const fits = wanted === 0 ? floats++ < FLOAT_REGISTERS : integers + wanted <= INTEGER_REGISTERS;
    if (fits) integers += wanted;
    (fits ? inRegisters : inMemory).push(value);
  }
  const area = argumentArea(scope, inMemory);
  if (area.alignment > 16) throw new Refusal(`passing an over-aligned struct to the native function '${callee.name}'`);
  const size = Math.max(alignTo(area.size, 16), 32);
  const key = `stack${size}`;
  const stack = { key, type: internType(key, (koffi) => koffi.struct({ bytes: koffi.array('uint8', size) })) };
  const carriers = inRegisters.map((value) => argumentCarrier(scope, callee, value));
  const call = bind(scope, callee, prototypeFor(result, [...carriers, stack]));
  return (frame) => {
    const mark = machine.stackPointer;
    const address = machine.allocate(size, 16);
    area.write(frame, address);
    const bytes = machine.memory.read(address, size);
    machine.stackPointer = mark;
    return call(...carriers.map((carrier, index) => carrier.read(at(frame, inRegisters[index].slot))), { bytes });
  };
}

/** `fixedCount` is given for a variadic callee. */
export function nativeCallStep(
  scope: Scope,
  callee: NativeCallee,
  result: Operand,
  values: readonly CallArgument[],
  fixedCount?: number,
): Step {
  const { host } = scope.machine;
  const isSystemV = host.convention === 'x86-64';
  const parts = result.type.kind === TypeKind.Struct ? result.type.elements : [result.type];
  const isOnX87Stack =
    isSystemV &&
    process.platform === 'linux' &&
    parts.length <= 2 &&
    parts.every(({ kind }) => kind === TypeKind.X86Fp80);
  const carrier = isOnX87Stack ? NOTHING : resultCarrierFor(scope, result.type);
  if (carrier === undefined)
    throw new Refusal(`a result of type ${result.type} from the native function '${callee.name}'`);
  const needsStack =
    values.length > PARAMETER_LIMIT || values.some(({ type, byValue }) => byValue || type.bitWidth > 64);
  const call =
    isSystemV && needsStack
      ? callWithStack(scope, callee, carrier, values)
      : plainCall(scope, callee, carrier, values, fixedCount || undefined);
  if (!isOnX87Stack) return (frame) => carrier.write(at(frame, result.slot), call(frame));
  return (frame) => {
    call(frame);
    popX87Results(scope.machine, at(frame, result.slot), parts.length);
  };
}

/** Runs a function with the arguments that `write` puts in its frame, and returns the index of its result. */
export type Runner = (write: (base: number) => void) => number;

export interface Entrance {
  readonly prototype: ReturnType<typeof prototypeFor>;
  readonly call: Callable;
}

/** Whether native code can call the function without koffi misreading an argument. */
export function fitsCallback(fn: IRFunction): boolean {
  const isFloat = ({ kind }: Type): boolean => kind === TypeKind.Float || kind === TypeKind.Double;
  return firstMisread(fn.arguments.map(({ type }) => (isFloat(type) ? 'double' : 'int64'))) < 0;
}

/** `fn` as koffi sees it; undefined if it has no type for it. */
export function entranceTo(scope: Scope, fn: IRFunction, run: Runner): Entrance | undefined {
  const result = carrierFor(scope, fn.returnType, fn.attributes.result.has(Attribute.SExt));
  const parameters = fn.arguments.flatMap(({ type, attributes }) =>
    attributes.has(Attribute.ByVal) ? [] : (carrierFor(scope, type) ?? []),
  );
  const count = fn.arguments.length;
  if (!result || parameters.length < count || count > PARAMETER_LIMIT || fn.functionType.isVarArg) return undefined;
  const sizes = fn.arguments.map(({ type }) => scope.wordsOf(type));
  const call: Callable = (...values) =>
    result.read(
      run((base) => {
        for (let index = 0, next = base; index < count; next += sizes[index++])
          parameters[index].write(next, values[index]);
      }),
    );
  return { prototype: prototypeFor(result, parameters), call };
}
