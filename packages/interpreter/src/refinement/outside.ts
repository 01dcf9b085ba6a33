// Stands for every function whose body is unknown. In the original's run it makes up an answer to each call, from all
// that the call's attributes allow. The rewritten run must make calls that match those, and gets the same answers.
// An answer acts through the machine, which holds it to every promise: the original's run drops what it may not do,
// and the rewritten run has undefined behaviour if it promises more.

import {
  Attribute,
  type CallLike,
  Capture,
  capturedOtherwise,
  capturedThroughResult,
  type MemoryEffects,
  MemoryKind,
  MetadataKind,
  ModRef,
  memoryAccess,
  Opcode,
  READS_ANY_MEMORY,
  type Type,
  unpackAllocSize,
  ValueKind,
} from '@tsllvm/ir-core';
import { promises } from '../calls/contract.ts';
import { type Exception, Unwinding } from '../calls/unwinding.ts';
import type { Frame } from '../frame.ts';
import type { ExternalCall, Machine } from '../machine.ts';
import { type Allocation, Lifetime } from '../memory/allocation.ts';
import { type Contents, FRAGMENT, PLAIN } from '../memory/contents.ts';
import { rightsOf } from '../memory/tags.ts';
import { Stop, UndefinedBehavior } from '../stops.ts';
import {
  addressOf,
  advance,
  buildDatum,
  type Datum,
  isKnown,
  type Known,
  lanesOf,
  mapDatum,
  Pointer,
  Poison,
} from '../values.ts';
import { fillBytes } from './inputs.ts';
import { Bindings, Matcher, pointersIn, type View } from './matcher.ts';
import { mixSeed, Random } from './random.ts';
import type { World } from './world.ts';

/** A read of one byte, or a write. */
interface Touch {
  readonly pointer: Pointer;
  readonly offset: number;
  readonly bytes: Uint8Array | null;
}

export interface Answer {
  readonly touches: readonly Touch[];
  /** What it does to its own state, and the promises that it breaks. */
  readonly hiddenAccess: ModRef;
  readonly broken: readonly Attribute[];
  readonly end: 'returns' | 'unwinds' | 'never returns';
  readonly result: Datum;
  /** For a `callbr`. */
  readonly destination: number;
}

export interface CallRecord {
  /** The callee as reports show it. */
  readonly name: string;
  /** The callee with its type. */
  readonly key: string;
  /** The pointer that an indirect call goes through. */
  readonly target: Datum;
  readonly args: readonly Datum[];
  readonly types: readonly Type[];
  readonly resultType: Type;
  readonly keepsIdentity: readonly boolean[];
  readonly view: View;
  /** The live objects whose addresses have been given away. */
  readonly exposed: readonly Allocation[];
  /** Whether it changes the world, so that it must be made just as often, and in order. */
  readonly isOrdered: boolean;
  readonly writes: boolean;
  /** How often the callees' own state had changed, if it reads that. */
  readonly epoch: number | null;
  readonly outputSize: number;
  readonly answer: Answer;
}

/** A callee has ended the program, or waits for ever. */
export class Halt extends Stop {}

/** A `longjmp` to one of the function's callers. */
export class Escape extends Stop {}

/** The rewritten run has made a call that the original does not. */
export class UnmatchedCall extends Stop {
  constructor(
    readonly call: Pick<CallRecord, 'name' | 'args' | 'types'>,
    /** The nearest of the original's, and how it differs. */
    readonly expected: CallRecord | undefined,
    readonly matcher: Matcher | undefined,
  ) {
    super('a call differs');
  }
}

const WRITE_LIMIT = 64;
const VAGUE_RESULT = new Poison(null, () => 'a callee is given poison or undefined bits');

export function isReachable(object: Allocation): boolean {
  return object.lifetime === Lifetime.Alive && object.owner?.isInTailCall !== true && object.refusal === '';
}

/** The objects that `pointers` lead to with their contents, and if `isDeep` all that those lead to. Adds to `pointers`. */
export function viewOf(world: World, pointers: Pointer[], isDeep: boolean): Map<Allocation, Contents> {
  const contents = new Map<Allocation, Contents>();
  for (const pointer of pointers) {
    const { object } = pointer;
    if (contents.has(object) || !isReachable(object) || (rightsOf(pointer) & Capture.ReadProvenance) === 0) continue;
    contents.set(object, world.snapshot(object));
    if (isDeep) pointers.push(...pointersIn(contents.get(object)!));
  }
  return contents;
}

/** Whether the call says which accesses it leaves alone, in a way that the machine does not check for calls. */
export function hasAliasClaims(instruction: CallLike | null): boolean {
  return [MetadataKind.Tbaa, MetadataKind.AliasScope, MetadataKind.NoAlias].some((kind) =>
    instruction?.getMetadata(kind),
  );
}

/** What the call may do, within what the calls around it may. */
function effectsOf(frame: Frame): MemoryEffects {
  let { effects } = frame.contract;
  if (frame.contract.call?.hasFnAttribute(Attribute.Speculatable)) effects &= READS_ANY_MEMORY;
  for (let outer = frame.caller!.limited; outer !== null; outer = outer.caller!.limited)
    effects &= outer.contract.effects | ModRef.ReadWrite;
  return effects;
}

/** One run's calls. */
export class Outside {
  readonly records: CallRecord[];
  readonly bindings: Bindings = new Bindings();
  /** The pointers that callees have kept, as the original's run has them. */
  readonly captured: Pointer[] = [];
  /** Whether a callee was free to call the module again. */
  mayCallBack = false;
  outputSize = 0;
  /** How often the callees have changed their own state. */
  epoch = 0;
  private next = 0;
  private last: CallRecord | null = null;

  /** `original` is null in the original's own run. */
  constructor(
    private readonly machine: Machine,
    private readonly world: World,
    private readonly original: Outside | null,
  ) {
    this.records = original?.records ?? [];
  }

  /** The first call that the original must make, and that the rewritten run has not made yet. */
  get pending(): CallRecord | undefined {
    while (this.records[this.next]?.isOrdered === false) this.next++;
    return this.records[this.next];
  }

  call(name: string, key: string, target: Datum, args: readonly Datum[], call: ExternalCall): Datum {
    const isOriginal = this.original === null;
    const ordered = isOriginal ? undefined : this.pending;
    const effects = effectsOf(this.machine.frame);
    const isOrdered = memoryAccess(effects & ~ModRef.ReadWrite) >= ModRef.Write;
    const { last } = this;
    // A call that reads nothing does the same again, so the two may be one.
    if (last?.key === key && memoryAccess(effects) === ModRef.Write && isOrdered) {
      const matcher = new Matcher(this.machine, this.world, this.bindings.copy());
      if (this.matches(last, matcher, target, args))
        return this.finish(last, this.replay(last.answer, matcher.bindings), args, call);
    }
    let nearest: [CallRecord, Matcher] | undefined;
    const writes = memoryAccess(effects) >= ModRef.Write;
    const isAlike = (record: CallRecord): boolean => record.isOrdered === isOrdered && record.writes === writes;
    const known = this.records.filter((record) => record.key === key && (!record.isOrdered || record === ordered));
    // A rewritten call whose attributes have changed is held to the original's answer all the same.
    for (const record of [...known.filter(isAlike), ...(isOriginal ? [] : known.filter((other) => !isAlike(other)))]) {
      if ((record.epoch ?? this.epoch) !== this.epoch) continue;
      const matcher = new Matcher(this.machine, this.world, record.isOrdered ? this.bindings : this.bindings.copy());
      if (this.matches(record, matcher, target, args)) {
        if (record.isOrdered) this.next++;
        return this.finish(record, this.replay(record.answer, matcher.bindings), args, call);
      }
      nearest ??= [record, matcher];
    }
    if (isOriginal) {
      const record = this.record(name, key, target, args, call, effects, isOrdered);
      this.records.push(record);
      return this.finish(record, record.answer.result, args, call);
    }
    // Its result is of no use, or the original would have made the call too.
    if (call.instruction?.hasFnAttribute(Attribute.Speculatable)) return buildDatum(call.resultType, () => 0n);
    throw new UnmatchedCall({ name, args, types: call.types }, nearest?.[0] ?? ordered, nearest?.[1]);
  }

  private matches(record: CallRecord, matcher: Matcher, target: Datum, args: readonly Datum[]): boolean {
    if (record.isOrdered && record.outputSize !== this.outputSize) matcher.remark = 'the output before it differs';
    return (
      matcher.remark === '' &&
      matcher.value(record.target, target) &&
      record.args.every((value, index) => matcher.value(value, args[index], record.keepsIdentity[index])) &&
      matcher.memory(record.view) &&
      matcher.areDistinct(record.exposed)
    );
  }

  private replay({ touches, hiddenAccess, broken, result }: Answer, { pointers }: Bindings): Datum {
    const ours = (pointer: Pointer): Known => pointers.get(pointer) ?? pointer;
    for (const touch of touches) this.touch({ ...touch, pointer: ours(touch.pointer) as Pointer });
    if (hiddenAccess !== ModRef.None) this.machine.accessHiddenState(hiddenAccess, "the callee's own state");
    for (const attribute of broken)
      this.machine.breakPromise(
        attribute,
        `an unknown function ${attribute === Attribute.NoFree ? 'frees memory' : 'synchronises'}`,
      );
    return mapDatum(result, (lane) => (lane instanceof Pointer ? ours(lane) : lane));
  }

  private touch({ pointer, offset, bytes }: Touch): void {
    if (bytes === null) this.machine.memory.reach(advance(pointer, offset), 1, 1, ModRef.Read);
    else this.machine.memory.writeBytes(advance(pointer, offset), bytes);
  }

  private finish(record: CallRecord, result: Datum, args: readonly Datum[], call: ExternalCall): Datum {
    const { name, answer, isOrdered } = record;
    if (answer.hiddenAccess === ModRef.Write && record !== this.last) this.epoch++;
    if (isOrdered) this.last = record;
    this.machine.destination = answer.destination;
    if (answer.end === 'unwinds') throw new Unwinding(this.exception());
    if (answer.end === 'never returns') {
      this.machine.breakPromise(Attribute.WillReturn, `${name} never returns`);
      throw new Halt(name);
    }
    if (call.contract.returned >= 0) return args[call.contract.returned];
    // Each way to settle the arguments is another call, with another result.
    if (this.original !== null || isOrdered || lanesOf(args).every(isKnown)) return result;
    return mapDatum(result, () => VAGUE_RESULT);
  }

  private exception(): Exception {
    const { seed } = this.world.inputs;
    const matches = (type: Known): boolean => new Random(mixSeed(seed, Number(addressOf(type) & 0xffffn))).chance(50);
    return { pointer: BigInt(this.machine.memory.placed.start / 2), matches };
  }

  // Making up an answer

  private record(
    name: string,
    key: string,
    target: Datum,
    args: readonly Datum[],
    call: ExternalCall,
    effects: MemoryEffects,
    isOrdered: boolean,
  ): CallRecord {
    const { world } = this;
    const { contract, types, resultType, instruction } = call;
    const has = (attribute: Attribute): boolean => instruction?.hasFnAttribute(attribute) === true;
    const isBlind = hasAliasClaims(instruction);
    const [onArguments, onOthers] = [MemoryKind.Argument, MemoryKind.Other].map((kind) =>
      isBlind ? ModRef.None : memoryAccess(effects, kind),
    );
    const given = (access: ModRef): Pointer[] =>
      args.flatMap((value, index) => {
        const own = contract.parameters[index].promises;
        const isAllowed = ((own?.access ?? ModRef.ReadWrite) & onArguments & access) !== 0;
        return isAllowed && value instanceof Pointer && !(access === ModRef.Read && own?.initializes.length)
          ? value
          : [];
      });
    // What a hidden body does with a local variable may be known all the same.
    const callsBack =
      !has(Attribute.NoCallback) && !(world.versions.hidesBodies && contract.callee?.isDeclaration === false);
    const ambient = world.ambient.filter(
      (object) =>
        object.watchers === null &&
        !world.inputs.exclusive.has(object) &&
        (callsBack || !world.isLocalVariable(object)),
    );
    const known =
      onOthers === ModRef.None ? [] : [...ambient.map((object) => new Pointer(object, 0)), ...this.captured];
    const readable = [...given(ModRef.Read), ...(onOthers & ModRef.Read ? known : [])];
    const direct = readable.length;
    const contents = viewOf(world, readable, (onOthers & ModRef.Read) !== 0);
    const found = readable.slice(direct);
    const roots = onOthers & ModRef.Read ? known.map(({ object }) => object) : [];
    const keepsIdentity = contract.parameters.map(
      ({ byValue, promises: own }) =>
        isOrdered &&
        byValue === null &&
        (capturedOtherwise(own?.captures ?? 0xff) & Capture.Address) === Capture.Address,
    );
    const random = new Random(mixSeed(world.inputs.seed, this.records.length));
    const others =
      onOthers & ModRef.Write ? [...known, ...found].filter(({ object }) => world.isOpenToWrites(object)) : [];
    const touches = this.makeTouches(random, readable.slice(0, direct), given(ModRef.Write), others);
    const hidden = memoryAccess(effects, MemoryKind.Inaccessible);
    const answer: Answer = {
      touches,
      hiddenAccess: hidden & ModRef.Write || hidden,
      broken: [Attribute.NoFree, Attribute.NoSync].filter(
        (attribute) => isOrdered && this.tries(() => this.machine.breakPromise(attribute, '')),
      ),
      end: this.makeEnd(random, call, isOrdered),
      result: this.makeResult(random, name, args, call),
      destination: instruction?.opcode === Opcode.CallBr ? random.below(instruction.successorCount) : 0,
    };
    if (isOrdered) {
      const passed = lanesOf(args.filter((_, index) => contract.parameters[index].byValue === null));
      for (const lane of [...passed, ...found])
        if (
          lane instanceof Pointer &&
          !this.captured.includes(lane) &&
          !(lane.tag === null && ambient.includes(lane.object))
        )
          this.captured.push(lane);
      this.mayCallBack ||= callsBack && !has(Attribute.NoRecurse);
    }
    const exposed = isOrdered ? [...new Set(this.captured.map(({ object }) => object))].filter(isReachable) : [];
    const epoch = !isOrdered && hidden !== ModRef.None ? this.epoch : null;
    const view = { roots, contents };
    return {
      name,
      key,
      target,
      args,
      types,
      resultType,
      keepsIdentity,
      view,
      exposed,
      isOrdered,
      writes: memoryAccess(effects) >= ModRef.Write,
      epoch,
      outputSize: this.outputSize,
      answer,
    };
  }

  private tries(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      if (error instanceof UndefinedBehavior) return false;
      throw error;
    }
  }

  private makeTouches(
    random: Random,
    readable: readonly Pointer[],
    given: readonly Pointer[],
    others: readonly Pointer[],
  ): Touch[] {
    const { isCalm } = this.world.inputs;
    const isUsable = ({ object, offset }: Pointer): boolean =>
      isReachable(object) && offset >= 0 && offset < object.size;
    const reads = readable.filter((pointer) => isUsable(pointer) && random.chance(30));
    const writes = [...given.filter(() => random.chance(70)), ...others.filter(() => random.chance(isCalm ? 15 : 40))];
    const touches: Touch[] = reads.map((pointer) => ({ pointer, offset: 0, bytes: null }));
    for (const pointer of writes.filter(
      (each) => isUsable(each) && !each.object.isConstant && !each.object.invariants?.length,
    )) {
      const { object } = pointer;
      const offset = random.chance(80) ? 0 : -pointer.offset;
      const start = pointer.offset + offset;
      // Spoiling a pointer would end most runs at its next use.
      let size = 0;
      while (
        size < Math.min(WRITE_LIMIT, object.size - start) &&
        !(object.contents.cells[start + size] >= FRAGMENT && object.contents.laneAt(start + size) instanceof Pointer)
      )
        size++;
      const cells = new Uint16Array(size);
      fillBytes(random, cells, 0, isCalm, this.machine.layout.isBigEndian);
      touches.push({ pointer, offset, bytes: Uint8Array.from(cells, (cell) => cell - PLAIN) });
    }
    return touches.filter((touch) => this.tries(() => this.touch(touch)));
  }

  private makeEnd(random: Random, { contract, instruction }: ExternalCall, isOrdered: boolean): Answer['end'] {
    if (instruction?.hasFnAttribute(Attribute.Speculatable)) return 'returns';
    let mayHalt = this.tries(() => this.machine.breakPromise(Attribute.WillReturn, ''));
    // A callee that changes nothing can only fail to return by making no progress.
    for (let frame: Frame | null = this.machine.frame; !isOrdered && frame !== null; frame = frame.caller)
      mayHalt &&= frame.contract.callee?.attributes.fn.has(Attribute.MustProgress) !== true;
    mayHalt &&= isOrdered || instruction?.hasFnAttribute(Attribute.MustProgress) !== true;
    const callee = instruction?.callee;
    const mayUnwind =
      !promises(contract, Attribute.NoUnwind) && (callee?.kind !== ValueKind.InlineAsm || callee.canUnwind);
    const mustLeave = promises(contract, Attribute.NoReturn);
    // Runs that make many calls should mostly get to their end.
    const odds = this.world.inputs.isCalm ? 4 : 10;
    if (mayUnwind && random.chance(mustLeave ? 50 : instruction?.opcode === Opcode.Invoke ? 35 : odds))
      return 'unwinds';
    return mayHalt && (mustLeave || random.chance(odds)) ? 'never returns' : 'returns';
  }

  private makeResult(
    random: Random,
    name: string,
    args: readonly Datum[],
    { contract, resultType, instruction }: ExternalCall,
  ): Datum {
    if (!resultType.isSized) return 0n;
    if (contract.returned >= 0) return args[contract.returned];
    const sets = [instruction?.attributes, contract.callee?.attributes].flatMap((list) =>
      list ? [list.result, list.fn] : [],
    );
    const label = `${name}()#${this.records.length + 1}`;
    const shape = this.world.shapes.pointee(`${name}()`);
    const sized = sets.find((set) => set.has(Attribute.AllocSize))?.get(Attribute.AllocSize);
    const aligned = args.findIndex((_, index) => instruction?.hasParameterAttribute(index, Attribute.AllocAlign));
    if (resultType.isPointer() && (sized !== undefined || aligned >= 0)) {
      const number = (index: number | undefined): number =>
        index === undefined || index < 0 ? 1 : Number(this.machine.integer(args[index], 'a size'));
      const [size, count] = sized === undefined ? [256, 1] : unpackAllocSize(sized.integer).map(number);
      return this.world.inputs.allocation(
        random,
        shape,
        label,
        size * count,
        Math.max(number(aligned), ...sets.map((set) => set.alignment)),
      );
    }
    if (resultType.isPointer() && !sets.some((set) => set.has(Attribute.NoAlias)) && random.chance(25)) {
      const passed = args.filter((value, index) => {
        const { byValue, promises: own } = contract.parameters[index];
        return (
          value instanceof Pointer && byValue === null && capturedThroughResult(own?.captures ?? 0xff) === Capture.All
        );
      });
      if (passed.length > 0) return random.pick(passed);
    }
    return this.world.inputs.value(random, resultType, shape, label, sets);
  }
}
