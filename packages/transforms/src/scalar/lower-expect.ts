import {
  type CallInst,
  type Constant,
  type ConstantInt,
  type DataLayout,
  foldInstruction,
  type Instruction,
  Intrinsic,
  isBinaryInst,
  isCastInst,
  isConstant,
  Opcode,
  poison,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { callsOfIntrinsics, floatOf, isConditionalBranch } from '../analysis/value/match.ts';
import { CFG, functionPass } from '../pass-manager/index.ts';
import { setBranchWeights } from '../utils/branch-weights.ts';

const LIKELY_WEIGHT = 2000;
const MAX_EXPECT_DEPTH = 6;

/** Weights for `count` outcomes of which the one at `likely` is expected. */
function expectedWeights(call: CallInst, count: number, likely: number): number[] {
  const probability = call.argumentCount > 2 ? floatOf(call.operand(2))!.number : null;
  const scaled = (share: number): number => Math.ceil(share * 0x7ffffffe) + 1;
  return Array.from({ length: count }, (_, index) => {
    if (probability === null) return index === likely ? LIKELY_WEIGHT : 1;
    return scaled(index === likely ? probability : (1 - probability) / (count - 1));
  });
}

/** Gives weights to the branches and selects that `value` decides, following it through operations with constants. */
function annotateUsers(call: CallInst, value: Value, expected: Constant, layout: DataLayout, depth: number): void {
  if (expected.kind !== ValueKind.ConstantInt || depth > MAX_EXPECT_DEPTH) return;
  for (const { user, index } of value.uses) {
    if (index !== 0 || user.kind !== ValueKind.Instruction) continue;
    if (user.opcode === Opcode.Br || user.opcode === Opcode.Select)
      setBranchWeights(user, expectedWeights(call, 2, expected.number === 0 ? 1 : 0));
    else if (user.opcode === Opcode.Switch) {
      const position = user.operands.indexOf(expected, 2);
      setBranchWeights(user, expectedWeights(call, user.successorCount, position < 0 ? 0 : position / 2));
    } else if (user.opcode === Opcode.ICmp || isCastInst(user) || isBinaryInst(user)) {
      const result = foldInstruction(user, layout, [expected, ...user.operands.slice(1)]);
      if (result !== null) annotateUsers(call, user, result, layout, depth + 1);
    }
  }
}

/** With `expect(a && b, 1)`, the branch on `a` that would give the other answer is unlikely too. */
function annotateShortCircuits(call: CallInst, expected: ConstantInt, layout: DataLayout): void {
  const steps: Instruction[] = [];
  let source = call.operand(0);
  while (
    steps.length < MAX_EXPECT_DEPTH &&
    (isCastInst(source) || (source.opcode === Opcode.Xor && isConstant(source.right)))
  ) {
    steps.unshift(source);
    source = source.operand(0);
  }
  if (source.opcode !== Opcode.Phi) return;
  for (let index = 0; index < source.operandCount; index++) {
    let value: Value | null = source.operand(index);
    for (const step of steps) value = value && foldInstruction(step, layout, [value, ...step.operands.slice(1)]);
    const branch = source.incomingBlocks[index].last!;
    if (value?.kind !== ValueKind.ConstantInt || value === expected || !isConditionalBranch(branch)) continue;
    setBranchWeights(branch, expectedWeights(call, 2, branch.successor(0) === source.parent ? 1 : 0));
  }
}

export const lowerExpect = functionPass(
  'lower-expect',
  { description: 'Turn llvm.expect into branch weights', preserves: CFG, idempotent: true },
  (fn, context) => {
    const calls = callsOfIntrinsics(fn, Intrinsic.Expect, Intrinsic.ExpectWithProbability);
    for (const call of calls) {
      const expected = call.operand(1);
      if (expected.kind === ValueKind.ConstantInt) {
        annotateUsers(call, call, expected, context.layout, 0);
        if (call.argumentCount === 2) annotateShortCircuits(call, expected, context.layout);
      }
      call.replaceAndErase(call.operand(0) === call ? poison(call.type) : call.operand(0));
    }
    context.count('Number of expect intrinsics handled', calls.length);
    return calls.length > 0;
  },
);
