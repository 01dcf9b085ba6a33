// The ways to get an IR value from the machine. They only look at what selection did, so the code stays as it is.

import { Attribute, DW_OP, isGlobalValue, Opcode, type Scalar, type Value, ValueKind } from '@tsllvm/ir-core';
import { salvageOperations } from '@tsllvm/transforms';
import { AddressField, Base, NO_INSTRUCTION, OperandKind } from '../machine/function.ts';
import { PartKind } from '../select/parts.ts';
import { bitsOf, type Selector } from '../select/selector.ts';
import type { Expression } from './entry.ts';
import { encodeOperations, symbolAddress } from './expressions.ts';

/** How many instructions deep a value is worked out from others, where it has no register or no longer has one. */
const MAXIMUM_DEPTH = 3;
/** Debuggers know a vector register by the number of its low 128 bits. */
const WIDEST_REGISTER = 128;

type Origin =
  | { readonly register: number }
  | { readonly constant: Expression }
  /** An address in the frame. */
  | { readonly base: Base; readonly id: number; readonly displacement: number };

export interface Source {
  readonly origin: Origin;
  readonly bits: number;
  /** The elements of a DIExpression that leads from the origin to the value. */
  readonly steps: readonly Scalar[];
  readonly resultBits: number;
}

function constantOf(selector: Selector, value: Value): Expression | undefined {
  if (value.kind === ValueKind.ConstantInt || value.kind === ValueKind.ConstantFloat) {
    const bits = value.kind === ValueKind.ConstantInt ? value.unsigned : value.bits;
    return value.type.bitWidth > 64 ? undefined : encodeOperations([DW_OP.constu, bits]);
  }
  if (value.kind === ValueKind.ConstantNull) return [DW_OP.lit0];
  // Naming a declaration could be what makes the linker need it.
  if (!isGlobalValue(value) || value.isDeclarationForLinker || value.isThreadLocal) return undefined;
  return symbolAddress(selector.emitter.nameOf(value), false);
}

function originOf(selector: Selector, value: Value): Origin | undefined {
  const { machine } = selector;
  if (value.kind > ValueKind.Argument) {
    const constant = constantOf(selector, value);
    return constant && { constant };
  }
  if (value.opcode === Opcode.Alloca && value.isStatic) {
    const id = selector.slots.get(value);
    return id === undefined ? undefined : { base: Base.FrameSlot, id, displacement: 0 };
  }
  const register = selector.registerIfAny(value);
  if (register === 0) return undefined;
  const definition = machine.constantDefinition[register];
  const memory = definition === NO_INSTRUCTION ? -1 : machine.operandStart[definition] + 1;
  const isCopy =
    value.kind === ValueKind.Argument && selector.fn.attributes.parameter(value.index).has(Attribute.ByVal);
  if (!isCopy || machine.operandKind[memory] !== OperandKind.Memory) return { register };
  const field = (offset: AddressField): number => machine.addresses[machine.operandValue[memory] + offset];
  return { base: field(AddressField.Base), id: field(AddressField.Id), displacement: field(AddressField.Displacement) };
}

/** The best comes first. */
export function sourcesOf(selector: Selector, wanted: Value): Source[] {
  const sources: Source[] = [];
  let steps: readonly Scalar[] = [];
  for (let value = wanted, depth = 0; depth <= MAXIMUM_DEPTH; depth++) {
    const { type } = value;
    const parts = type.isAggregate() || type.isScalable || !type.isSized ? [] : selector.parts.of(type);
    if (parts.length !== 1 || parts[0].kind === PartKind.Mask || parts[0].bits > WIDEST_REGISTER) break;
    const origin = originOf(selector, value);
    if (origin !== undefined) sources.push({ origin, bits: parts[0].bits, steps, resultBits: bitsOf(wanted.type) });
    if (value.kind !== ValueKind.Instruction) break;
    const operations = salvageOperations(value);
    if (operations === null) break;
    steps = [...operations, ...steps];
    value = value.operand(0);
  }
  return sources;
}
