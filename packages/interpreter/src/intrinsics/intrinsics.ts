// Chooses the operation for a call to an intrinsic.

import {
  type CallLike,
  HINT_INTRINSICS,
  IDENTITY_INTRINSICS,
  Intrinsic,
  intrinsicBaseName,
  isKnownIntrinsic,
} from '@tsllvm/ir-core';
import { contractOf } from '../calls/contract.ts';
import { selectorOf } from '../calls/unwinding.ts';
import { lanewise, type Site } from '../operations/kernel.ts';
import { Trap } from '../stops.ts';
import type { Operation } from '../values.ts';
import { assumeOperation } from './assume.ts';
import { memoryOperation } from './memory.ts';
import { laneOperationOf } from './numeric.ts';
import { variantOperation } from './variants.ts';
import { vectorOperation } from './vectors.ts';

/** These may answer either way. The value is what they give in compiled code. */
const QUESTIONS: ReadonlyMap<Intrinsic, number> = new Map([
  [Intrinsic.AllowRuntimeCheck, 1],
  [Intrinsic.AllowUbsanCheck, 1],
  [Intrinsic.ExperimentalWidenableCondition, 1],
  [Intrinsic.IsConstant, 0],
]);

const CONSTANTS: ReadonlyMap<Intrinsic, bigint> = new Map([
  [Intrinsic.ExperimentalConvergenceAnchor, 0n],
  [Intrinsic.ExperimentalConvergenceEntry, 0n],
  [Intrinsic.ExperimentalConvergenceLoop, 0n],
  [Intrinsic.GetDynamicAreaOffset, 0n],
  [Intrinsic.GetRounding, 1n],
  [Intrinsic.Readcyclecounter, 0n],
  [Intrinsic.Readsteadycounter, 0n],
  [Intrinsic.Vscale, 1n],
]);

function numericOperation(site: Site, { intrinsic: id, type, flags, arguments: operands }: CallLike): Operation | null {
  const types = operands.map((value) => value.type);
  const fields = (type.isAggregate() ? type.subtypes : [type]).map((field, index) => {
    const operation = laneOperationOf(site, id, field, types, flags, index);
    return operation && lanewise(field, operation);
  });
  if (fields[0] === undefined) return null;
  return type.isAggregate() ? (...values) => fields.map((field) => field!(...values)) : fields[0];
}

function bareOperation(site: Site, call: CallLike): Operation | null {
  const { machine } = site;
  const id = call.intrinsic;
  if (id === Intrinsic.Sideeffect) return () => BigInt(machine.effectCount++);
  if (HINT_INTRINSICS.has(id)) return () => 0n;
  if (IDENTITY_INTRINSICS.has(id)) return (value) => value;
  const [answer, constant] = [QUESTIONS.get(id), CONSTANTS.get(id)];
  if (answer !== undefined) return () => BigInt(machine.coversAll ? answer ^ machine.pick(2) : answer);
  if (constant !== undefined) return () => constant;
  switch (id) {
    case Intrinsic.Assume:
      return assumeOperation(machine, call);
    case Intrinsic.EhTypeidFor:
      return (type) => selectorOf(machine.pointer(type, 'the type of an exception'));
    case Intrinsic.Trap:
    case Intrinsic.Ubsantrap:
    case Intrinsic.Debugtrap:
      return () => {
        throw new Trap(`a call of '${intrinsicBaseName(id)}'`);
      };
    default:
      return (
        memoryOperation(site, call) ??
        numericOperation(site, call) ??
        vectorOperation(site, call) ??
        variantOperation(site, call)
      );
  }
}

/** Takes the arguments, and then the inputs of the bundles. Null if the intrinsic is left to the environment. */
export function intrinsicOperation(site: Site, call: CallLike): Operation | null {
  const operation = isKnownIntrinsic(call.intrinsic) ? bareOperation(site, call) : null;
  if (operation === null) return null;
  const { parameters, result } = contractOf(site.machine, call, call.calledFunction);
  if (result === null && parameters.every(({ constraint }) => constraint === null)) return operation;
  return (...operands) => {
    const value = operation(...operands.map((operand, index) => parameters[index]?.constraint?.(operand) ?? operand));
    return result === null ? value : result(value);
  };
}
