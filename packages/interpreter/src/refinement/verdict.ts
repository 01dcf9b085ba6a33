// Holds the outcome of the rewritten function against one outcome of the original.

import { Attribute, Capture, capturedOtherwise, type IRFunction } from '@tsllvm/ir-core';
import { rightsOf } from '../memory/tags.ts';
import { LimitReached, UndefinedBehavior } from '../stops.ts';
import { lanesOf, Pointer } from '../values.ts';
import { Matcher, type View } from './matcher.ts';
import { UnmatchedCall, viewOf } from './outside.ts';
import type { Outcome, Side } from './side.ts';
import type { World } from './world.ts';

export interface Mismatch {
  /** What differs, in a few words. */
  readonly summary: string;
  readonly matcher?: Matcher;
}

function reachesCaller(end: Outcome['end']): boolean {
  return end === 'returns' || end === 'unwinds' || end === 'jumps out';
}

/** What the caller can see once the original's run has ended. It must be taken before the next run. */
export function finalView(world: World, { end, result, outside }: Outcome): View {
  if (!reachesCaller(end)) return { roots: [], contents: new Map() };
  const ambient = world.ambient.filter(
    (object) => !world.inputs.exclusive.has(object) || !world.inputs.isFromCallee(object),
  );
  const roots = [...ambient.map((object) => new Pointer(object, 0)), ...outside.captured];
  const returned = lanesOf(result).filter((lane) => lane instanceof Pointer);
  return { roots: roots.map(({ object }) => object), contents: viewOf(world, [...roots, ...returned], true) };
}

/** The attributes that the rewrite adds and that no single run of the machine can show to be false. */
function falseAttribute(
  before: IRFunction,
  after: IRFunction,
  original: Outcome,
  rewritten: Outcome,
  world: World,
): string | null {
  const isNew = (side: 'fn' | 'result', attribute: Attribute): boolean =>
    after.attributes[side].has(attribute) && !before.attributes[side].has(attribute);
  if (
    isNew('fn', Attribute.NoRecurse) &&
    original.outside.mayCallBack &&
    !after.hasLocalLinkage &&
    after.name !== 'main'
  )
    return "'norecurse' is added, though an unknown callee may call the function again";
  const { result } = rewritten;
  if (isNew('result', Attribute.NoAlias) && original.result instanceof Pointer && result instanceof Pointer) {
    if (
      result.object.isPlaced &&
      result.object.kind !== 'null' &&
      !(world.inputs.exclusive.has(result.object) && world.inputs.isFromCallee(result.object))
    )
      return "'noalias' is added to the result, which the caller can reach in another way";
  }
  for (const [index, inspected] of rewritten.inspected.entries()) {
    const allowed = (fn: IRFunction): Capture => capturedOtherwise(fn.attributes.parameter(index).captures);
    // A rewrite may itself compare addresses, to choose between two ways that come to the same.
    const needed = inspected & allowed(before) & (original.inspected[index] ?? Capture.None);
    if ((needed & ~allowed(after)) !== 0)
      return `'captures' leaves out the address of argument ${index + 1}, which the function looks at`;
  }
  return null;
}

function sameVolatileAccesses(matcher: Matcher, original: Outcome, rewritten: Outcome): boolean {
  const others = rewritten.volatileAccesses;
  return (
    others.length === original.volatileAccesses.length &&
    original.volatileAccesses.every(({ pointer, size, value }, index) => {
      const other = others[index];
      if (size !== other.size || !matcher.value(pointer, other.pointer)) return false;
      return value === null || other.value === null
        ? value === other.value
        : Array.isArray(value) !== Array.isArray(other.value) || matcher.value(value, other.value);
    })
  );
}

/** Null if the rewritten outcome refines the original, which is well defined. `side` has just had the rewritten one. */
export function compareOutcomes(
  world: World,
  before: IRFunction,
  side: Side,
  original: Outcome,
  view: View,
  rewritten: Outcome,
): Mismatch | null {
  const { stop, outside } = rewritten;
  if (stop instanceof UndefinedBehavior) return { summary: 'it has undefined behaviour' };
  if (stop instanceof UnmatchedCall) return { summary: 'a call differs', matcher: stop.matcher };
  // An endless loop is seen only if it changes nothing.
  if (stop instanceof LimitReached) return original.end === 'loops' ? null : { summary: 'it does not end' };
  if (outside.pending !== undefined) return { summary: 'a call is missing' };
  if (original.end !== rewritten.end) return { summary: 'it ends in another way' };
  if (
    original.output.length !== rewritten.output.length ||
    original.output.some((byte, index) => byte !== rewritten.output[index])
  )
    return { summary: 'its output differs' };
  const matcher = new Matcher(side.machine, world, outside.bindings);
  if (
    original.end !== 'loops' &&
    !sameVolatileAccesses(new Matcher(side.machine, world, outside.bindings), original, rewritten)
  )
    return { summary: 'its volatile accesses differ' };
  if (!reachesCaller(original.end)) return null;
  for (const pointer of original.outside.captured) {
    const ours = outside.bindings.pointers.get(pointer);
    if (ours instanceof Pointer && (rightsOf(pointer) & ~rightsOf(ours)) !== 0)
      return { summary: `a callee may keep the pointer to ${pointer.object}, which 'captures' does not allow` };
  }
  if (!matcher.value(original.result, rewritten.result)) return { summary: 'its result differs', matcher };
  if (!matcher.memory(view)) return { summary: 'it leaves other values in memory', matcher };
  const attribute = falseAttribute(before, side.fn, original, rewritten, world);
  return attribute === null ? null : { summary: attribute };
}
