// Runs functions of small integers, with poison and undefined behaviour, to tell whether one refines another.
import {
  Flag,
  Intrinsic,
  integerBinary,
  integerCast,
  integerCompare,
  integerIntrinsics,
  integerOverflows,
  isBinaryInst,
  isCastInst,
  Opcode,
  overflowIntrinsics,
  signedMinimum,
  ValueKind,
} from '@tsllvm/ir-core';

const POISON = undefined;
const UNDEFINED_BEHAVIOUR = Symbol('undefined behaviour');
const MAX_STEPS = 400;

function constantValue(value) {
  if (value.type.isAggregate())
    return value.kind === ValueKind.ConstantAggregate
      ? value.operands.map(constantValue)
      : [0, 1].map(() => (value.kind === ValueKind.Poison ? POISON : 0n));
  // Any value is a right choice for undef.
  return value.kind === ValueKind.Poison ? POISON : value.kind === ValueKind.ConstantInt ? value.unsigned : 0n;
}

function callIntrinsic(call, [a, b, c]) {
  const width = call.operand(0).type.bitWidth;
  const overflow = overflowIntrinsics.get(call.intrinsic);
  if (call.intrinsic === Intrinsic.Assume) return a === 1n ? 0n : UNDEFINED_BEHAVIOUR;
  if ([a, b, c].slice(0, call.argumentCount).includes(POISON)) return overflow ? [POISON, POISON] : POISON;
  if (overflow)
    return [
      integerBinary(overflow.opcode, width, a, b),
      BigInt(integerOverflows(overflow.opcode, width, a, b, overflow.signed)),
    ];
  if (call.intrinsic !== Intrinsic.Scmp && call.intrinsic !== Intrinsic.Ucmp)
    return integerIntrinsics.get(call.intrinsic)(width, a, b, c);
  const [x, y] = [a, b].map((bits) => (call.intrinsic === Intrinsic.Scmp ? BigInt.asIntN(width, bits) : bits));
  return BigInt.asUintN(call.type.bitWidth, x < y ? -1n : x > y ? 1n : 0n);
}

function compute(instruction, operands) {
  const [a, b, c] = operands;
  const { opcode, flags } = instruction;
  const width = instruction.operand(0).type.bitWidth;
  if (opcode === Opcode.Select) return a === POISON ? POISON : a ? b : c;
  if (opcode === Opcode.Freeze) return a ?? 0n;
  if (opcode === Opcode.ExtractValue) return a[instruction.indices[0]];
  if (opcode === Opcode.InsertValue) return a.with(instruction.indices[0], b);
  if (opcode === Opcode.Call) return callIntrinsic(instruction, operands);
  if (opcode >= Opcode.UDiv && opcode <= Opcode.SRem) {
    const mayOverflow = (opcode === Opcode.SDiv || opcode === Opcode.SRem) && b === (1n << BigInt(width)) - 1n;
    if (b === POISON || b === 0n || (mayOverflow && (a === POISON || a === signedMinimum(width))))
      return UNDEFINED_BEHAVIOUR;
  }
  if (operands.includes(POISON)) return POISON;
  if (isBinaryInst(instruction)) return integerBinary(opcode, width, a, b, flags);
  if (isCastInst(instruction)) return integerCast(opcode, width, instruction.type.bitWidth, a, flags);
  if (opcode !== Opcode.ICmp) throw new Error(`cannot evaluate ${instruction.opcodeName}`);
  return flags & Flag.SameSign && (a ^ b) >= signedMinimum(width)
    ? POISON
    : BigInt(integerCompare(instruction.predicate, width, a, b));
}

// A pointer is an array of bytes and an offset. Memory holds no poison.

function readBytes({ bytes, offset }, size) {
  return bytes.slice(offset, offset + size).reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

/** `@fill` and `@inspect` stand for code that writes and reads 8 bytes through its argument. */
function accessMemory(instruction, [a, b, c], trace) {
  const layout = instruction.function.parent.dataLayout;
  switch (
    instruction.opcode === Opcode.Call
      ? instruction.callee.name.replace(/^llvm\.|\.(p0|start|end).*/g, '')
      : instruction.opcodeName
  ) {
    case 'alloca':
      return { bytes: Array(layout.allocSize(instruction.allocatedType)).fill(0xa5), offset: 0 };
    case 'getelementptr':
      return {
        bytes: a.bytes,
        offset: a.offset + Number(BigInt.asIntN(64, b)) * layout.allocSize(instruction.sourceElementType),
      };
    case 'load':
      return readBytes(a, layout.storeSize(instruction.type));
    case 'store':
      for (let at = 0; at < layout.storeSize(instruction.value.type); at++)
        b.bytes[b.offset + at] = Number((a >> BigInt(8 * at)) & 255n);
      return 0n;
    case 'memset':
      return a.bytes.fill(Number(b), a.offset, a.offset + Number(c));
    case 'memcpy':
      if (a.bytes === b.bytes && a.offset !== b.offset && Math.abs(a.offset - b.offset) < c) return UNDEFINED_BEHAVIOUR;
      return a.bytes.splice(a.offset, Number(c), ...b.bytes.slice(b.offset, b.offset + Number(c)));
    case 'memmove':
      return a.bytes.splice(a.offset, Number(c), ...b.bytes.slice(b.offset, b.offset + Number(c)));
    case 'lifetime':
      return a.bytes.fill(0xa5);
    case 'fill':
      return a.bytes.fill(trace.push(0n), a.offset, a.offset + 8);
    default:
      return trace.push(readBytes(a, 8));
  }
}

const touchesMemory = (instruction) =>
  (instruction.opcode >= Opcode.Alloca && instruction.opcode <= Opcode.GetElementPtr) ||
  (instruction.opcode === Opcode.Call && instruction.operand(0).type.isPointer());

/** What the function passes to other functions and then returns; null if it has undefined behaviour or runs too long. */
export function run(fn, args, maxSteps = MAX_STEPS) {
  const values = args.map((argument) => (Array.isArray(argument) ? { bytes: [...argument], offset: 0 } : argument));
  const outer = values.filter((value) => value?.bytes);
  const read = (value) => (value.kind <= ValueKind.Argument ? values[value.id] : constantValue(value));
  const trace = [];
  let steps = 0;
  for (let block = fn.entryBlock, from = null; steps++ < maxSteps; ) {
    const phis = block.phis;
    const incoming = phis.map((phi) => read(phi.incomingValueFor(from)));
    for (const [index, phi] of phis.entries()) values[phi.id] = incoming[index];
    for (let instruction = block.firstNonPhi; instruction !== block.last; instruction = instruction.next) {
      const operands = (instruction.opcode === Opcode.Call ? instruction.arguments : instruction.operands).map(read);
      if (touchesMemory(instruction)) values[instruction.id] = accessMemory(instruction, operands, trace);
      else if (instruction.opcode === Opcode.Call && instruction.intrinsic === Intrinsic.None) trace.push(...operands);
      else values[instruction.id] = compute(instruction, operands);
      if (values[instruction.id] === UNDEFINED_BEHAVIOUR) return null;
    }
    const { last } = block;
    if (last.opcode === Opcode.Unreachable) return null;
    if (last.opcode === Opcode.Ret) return [...trace, ...outer.flatMap(({ bytes }) => bytes), read(last.returnValue)];
    const condition = last.operandCount === 1 ? 1n : read(last.condition);
    if (condition === POISON) return null;
    const matched =
      last.opcode === Opcode.Switch
        ? last.operands.findIndex((value, index) => index > 1 && value.unsigned === condition)
        : -1;
    from = block;
    block =
      last.opcode === Opcode.Br
        ? last.successor(condition ? 0 : 1)
        : matched < 0
          ? last.defaultDestination
          : last.operand(matched + 1);
  }
  return null;
}

/** All values of each argument that is used, and poison. Wide ones get a spread of values. */
function inputsOf(fn) {
  let inputs = [[]];
  for (const { type, hasUses, attributes } of fn.arguments) {
    const count = 2 ** Math.min(type.bitWidth, 8);
    const all = Array.from({ length: count }, (_, index) =>
      BigInt.asUintN(type.bitWidth, BigInt(index) * (type.bitWidth > 8 ? 0x9e3779b1n : 1n)),
    );
    const choices = type.isPointer()
      ? [Array.from({ length: 16 }, (_, index) => 7 * index)]
      : !hasUses
        ? [0n]
        : attributes.isEmpty
          ? [...all, POISON]
          : all;
    inputs = inputs.flatMap((input) => choices.map((choice) => [...input, choice]));
  }
  return inputs;
}

/** Arguments for which `after` does what `before` could not; null if there are none. */
export function findCounterexample(before, after) {
  for (const input of inputsOf(before)) {
    const expected = run(before, input);
    if (expected === null) continue;
    const actual = run(after, input, 4 * MAX_STEPS);
    const agrees =
      actual?.length === expected.length &&
      expected.every((value, index) => value === POISON || value === actual[index]);
    if (!agrees) return input.map((value) => value ?? 'poison').join(', ');
  }
  return null;
}
