// `llvm.experimental.constrained.*` and `llvm.vp.*`, which are other forms of plain operations and are named after them.

import {
  type CallLike,
  FLOAT_PREDICATE_NAMES,
  INTEGER_PREDICATE_NAMES,
  Intrinsic,
  intrinsicBaseName,
  lookupIntrinsic,
  MDKind,
  OPCODE_NAMES,
  Predicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { lanewise, type Site } from '../operations/kernel.ts';
import { operationFor } from '../operations/operations.ts';
import { UndefinedBehavior, Unsupported } from '../stops.ts';
import { buildDatum, type Datum, isLane, type Lane, lanesOf, type Operation, Poison } from '../values.ts';
import { laneOperationOf } from './numeric.ts';
import { combinerOf, maskedOperation } from './vectors.ts';

function wordsOf(call: CallLike): string[] {
  return call.arguments.flatMap((value) =>
    value.kind === ValueKind.Metadata && value.metadata.kind === MDKind.String ? value.metadata.text : [],
  );
}

function plainOperation(site: Site, call: CallLike, name: string, operands: readonly Value[]): Operation | null {
  const { type, flags } = call;
  const opcode = OPCODE_NAMES.indexOf(name === 'fcmps' ? 'fcmp' : name);
  // The intrinsic of that name rounds a float.
  if (opcode > 0 && !(name === 'trunc' && type.scalar.isFloatingPoint())) {
    const [word] = wordsOf(call);
    const predicate =
      name === 'icmp' ? Predicate.Eq + INTEGER_PREDICATE_NAMES.indexOf(word) : FLOAT_PREDICATE_NAMES.indexOf(word);
    return operationFor(site, opcode, type, operands, { flags, predicate });
  }
  const id = lookupIntrinsic(`llvm.${name === 'roundtozero' ? 'trunc' : name}`);
  const operation = laneOperationOf(
    site,
    id,
    type,
    operands.map((value) => value.type),
    flags,
  );
  return operation === undefined ? null : lanewise(type, operation);
}

/** The machine has only the default environment, so a dynamic rounding mode is to nearest and no exception is seen. */
function constrainedOperation(site: Site, call: CallLike, name: string): Operation | null {
  const mode = wordsOf(call).find((word) => word.startsWith('round.'));
  if (mode !== undefined && mode !== 'round.dynamic' && mode !== 'round.tonearest')
    throw new Unsupported(`the rounding mode '${mode}'`);
  const operands = call.arguments.filter(({ kind }) => kind !== ValueKind.Metadata);
  const operation = plainOperation(site, call, name, operands);
  return operation && ((...values) => operation(...values.slice(0, operands.length)));
}

function predicatedOperation(site: Site, call: CallLike, name: string): Operation | null {
  const { machine } = site;
  const { type, intrinsic: id } = call;
  const off = new Poison(call, () => 'the lane is not enabled');
  const enabled = (mask: Datum, length: Datum): bigint[] => {
    const limit = machine.integer(length, 'the explicit vector length');
    if (limit > lanesOf(mask).length)
      throw new UndefinedBehavior('vector-length', 'the explicit vector length is too large');
    return lanesOf(mask).map((lane, index) => (index < limit ? machine.integer(lane, 'a lane of the mask') : 0n));
  };
  if (id === Intrinsic.VpLoad || id === Intrinsic.VpGather || id === Intrinsic.VpStore || id === Intrinsic.VpScatter) {
    const access = maskedOperation(
      site,
      call,
      id === Intrinsic.VpLoad || id === Intrinsic.VpStore ? 'indexed' : 'scattered',
    );
    if (type.isVoid) return (vector, pointer, mask, length) => access(vector, pointer, enabled(mask, length));
    return (pointer, mask, length) =>
      access(
        pointer,
        enabled(mask, length),
        buildDatum(type, () => off),
      );
  }
  if (id === Intrinsic.VpSelect || id === Intrinsic.VpMerge) {
    return (mask, a, b, length) =>
      enabled(mask, length).map((bit, index) => {
        if (id === Intrinsic.VpSelect && index >= (length as bigint)) return off;
        return lanesOf(bit === 1n ? a : b)[index];
      });
  }
  if (name.startsWith('reduce.')) {
    const combine = combinerOf(site, lookupIntrinsic(`llvm.vector.${name}`), type, call.flags);
    return (start, vector, mask, length) =>
      enabled(mask, length).reduce<Lane>(
        (sum, bit, index) => (bit ? combine(sum, lanesOf(vector)[index], 0n) : sum),
        start as Lane,
      );
  }
  const operands = call.arguments.slice(0, -2).filter(({ kind }) => kind !== ValueKind.Metadata);
  const operation = type.isVector() ? plainOperation(site, call, name, operands) : null;
  if (operation === null) return null;
  return (...values) => {
    const bits = enabled(values.at(-2)!, values.at(-1)!);
    // A lane that is not enabled must not divide by zero.
    const masked = (value: Datum): Datum =>
      isLane(value) ? value : value.map((lane, index) => (bits[index] ? lane : 1n));
    return lanesOf(operation(...values.slice(0, operands.length).map(masked))).map((lane, index) =>
      bits[index] ? lane : off,
    );
  };
}

export function variantOperation(site: Site, call: CallLike): Operation | null {
  const [, family, name] = /^llvm\.(vp|experimental\.constrained)\.(.*)/.exec(intrinsicBaseName(call.intrinsic)) ?? [];
  if (family === undefined) return null;
  return (family === 'vp' ? predicatedOperation : constrainedOperation)(site, call, name);
}
