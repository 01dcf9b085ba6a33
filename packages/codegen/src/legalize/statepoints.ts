// A statepoint becomes the call that it wraps, with its values stored to the frame before and loaded again after, and
// a bundle that tells the selector what to record. So no value is in a register, and the allocator need know nothing.

import {
  type AllocaInst,
  Attribute,
  type CallLike,
  type ConstantInt,
  constantInt,
  createCall,
  createLandingPad,
  type FunctionType,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isConstant,
  isNullValue,
  isUndefOrPoison,
  type Module,
  Opcode,
  type OperandBundle,
  poison,
  type Type,
  unsupported,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { pointAfter, replaceCall } from '@tsllvm/transforms';
import { LocationKind } from '../emit/stack-maps.ts';
import { Rewriter } from './rewriter.ts';

/** Its inputs are the id, the bytes of no-ops, and then a `LocationKind` and a constant or alloca for each location. */
export const STACK_MAP_BUNDLE = 'tsllvm.stackmap';

/** The id, the bytes to patch, the callee, the number of arguments and the flags. */
const HEADER_SIZE = 5;
/** What LLVM records for an undefined value. */
const UNDEFINED = 0xfefefefe;

export function hasStackMaps({ functions }: Module): boolean {
  return functions.some(
    ({ intrinsic }) => intrinsic === Intrinsic.ExperimentalGcStatepoint || intrinsic === Intrinsic.ExperimentalStackmap,
  );
}

/** The locations of one site. All sites of a function share the slots. */
class Site {
  readonly inputs: Value[] = [];
  readonly slots = new Map<Value, AllocaInst>();
  private readonly taken = new Map<Type, number>();

  constructor(
    private readonly r: Rewriter,
    private readonly pool: Map<Type, AllocaInst[]>,
    private readonly call: CallLike,
  ) {
    r.position = call;
    this.inputs.push(call.operand(0), call.operand(1));
  }

  get bundle(): OperandBundle {
    return { tag: STACK_MAP_BUNDLE, inputs: this.inputs };
  }

  addNumber(value: number | bigint): void {
    this.addLocation(LocationKind.Constant, constantInt(this.call.context.i64, value));
  }

  add(value: Value): void {
    if (value.type.isAggregate())
      throw unsupported(`a value of type ${value.type} in a stack map`, this.r.fn, this.call);
    const isWord = !value.type.isVector() && value.type.bitWidth <= 64;
    if (isWord && value.kind === ValueKind.ConstantInt) this.addNumber(value.signed);
    else if (isWord && (isNullValue(value) || isUndefOrPoison(value)))
      this.addNumber(isNullValue(value) ? 0 : UNDEFINED);
    else if (value.opcode === Opcode.Alloca && value.isStatic) this.addLocation(LocationKind.Direct, value);
    else this.addLocation(LocationKind.Indirect, this.slots.get(value) ?? this.spill(value));
  }

  private addLocation(kind: LocationKind, value: Value): void {
    this.inputs.push(constantInt(value.context.i32, kind), value);
  }

  private spill(value: Value): AllocaInst {
    const { type } = value;
    const index = this.taken.get(type) ?? 0;
    const slots = this.pool.get(type) ?? [];
    slots[index] ??= this.r.temporary(type) as AllocaInst;
    this.pool.set(type, slots);
    this.taken.set(type, index + 1);
    this.slots.set(value, slots[index]);
    this.r.store(value, slots[index]);
    return slots[index];
  }
}

function projectionsOf(token: Value, id: Intrinsic): CallLike[] {
  return token.users.filter((user): user is CallLike => isCallLike(user) && user.intrinsic === id).reverse();
}

function unwrap(statepoint: CallLike, bundle: OperandBundle, results: readonly CallLike[]): CallLike {
  const { attributes, context } = statepoint;
  const type = attributes.parameter(2).getType(Attribute.ElementType) as FunctionType;
  const args = statepoint.arguments.slice(HEADER_SIZE, HEADER_SIZE + (statepoint.operand(3) as ConstantInt).number);
  const result = results[0]?.attributes.result ?? context.attributes.emptySet;
  const own = context.attributes.list(
    attributes.fn,
    result,
    attributes.parameters.slice(HEADER_SIZE, HEADER_SIZE + args.length),
  );
  const bundles = [
    bundle,
    ...statepoint.bundles.filter(({ tag }) => !['deopt', 'gc-live', 'gc-transition'].includes(tag)),
  ];
  return replaceCall(statepoint, type, statepoint.operand(2), args, own, bundles);
}

function lowerStatepoint(r: Rewriter, site: Site, statepoint: CallLike): void {
  const inputsOf = (wanted: string): readonly Value[] =>
    statepoint.bundles.find(({ tag }) => tag === wanted)?.inputs ?? [];
  const [live, deopt] = [inputsOf('gc-live'), inputsOf('deopt')];
  const listed = (relocate: CallLike, operand: number): Value =>
    live[(relocate.operand(operand) as ConstantInt).number];
  // The slots serve the next statepoint too, so each is read at once.
  const ways: [token: Value, start: Instruction][] = [[statepoint, pointAfter(statepoint)]];
  const unwind = statepoint.opcode === Opcode.Invoke ? statepoint.unwindDestination : null;
  if (unwind?.firstNonPhi?.opcode === Opcode.LandingPad) ways.push([unwind.firstNonPhi!, unwind.firstInsertionPoint!]);
  const relocates = ways.map(([token]) => projectionsOf(token, Intrinsic.ExperimentalGcRelocate));
  for (const number of [statepoint.callingConvention, (statepoint.operand(4) as ConstantInt).number, deopt.length])
    site.addNumber(number);
  for (const value of deopt) site.add(value);
  for (const [derived, base] of new Map(
    relocates.flat().map((relocate) => [listed(relocate, 2), listed(relocate, 1)]),
  )) {
    site.add(base);
    site.add(derived);
  }
  for (const value of live) if (value.opcode === Opcode.Alloca) site.add(value);

  const results = projectionsOf(statepoint, Intrinsic.ExperimentalGcResult);
  const call = unwrap(statepoint, site.bundle, results);
  const moved = ways.flatMap(([, start], way) =>
    relocates[way].map((relocate) => {
      const value = listed(relocate, 2);
      r.position = start;
      return [
        relocate,
        isConstant(value) || !site.slots.has(value) ? value : r.load(relocate.type, site.slots.get(value)!),
      ] as const;
    }),
  );
  for (const [relocate, value] of moved) relocate.replaceAndErase(value);
  for (const result of results) result.replaceAndErase(call);
  statepoint.eraseFromParent();
}

/** A pad of type token is there only to tie relocations to their statepoint. */
function retypeLandingPad(pad: Instruction): void {
  const { context } = pad;
  if (pad.opcode !== Opcode.LandingPad || pad.type !== context.token) return;
  const plain = createLandingPad(context.structType([context.ptr, context.i32]), pad.isCleanup).insertBefore(pad);
  plain.appendOperands(pad.operands);
  for (const user of pad.users) if (user.opcode === Opcode.Resume) user.setOperand(0, plain);
  pad.replaceAndErase(poison(pad.type));
}

export function lowerStackMapSites(fn: IRFunction): void {
  const r = new Rewriter(fn);
  const pool = new Map<Type, AllocaInst[]>();
  for (const call of fn.instructions) {
    if (!isCallLike(call) || call.parent === null) continue;
    if (call.intrinsic === Intrinsic.ExperimentalGcStatepoint) lowerStatepoint(r, new Site(r, pool, call), call);
    else if (call.intrinsic === Intrinsic.ExperimentalStackmap) {
      const site = new Site(r, pool, call);
      for (const value of call.arguments.slice(2)) site.add(value);
      call.replaceAndErase(
        r.insert(createCall(call.functionType, call.callee, call.arguments.slice(0, 2), null, [site.bundle])),
      );
    }
  }
  for (const block of fn.blocks) retypeLandingPad(block.firstNonPhi!);
}
