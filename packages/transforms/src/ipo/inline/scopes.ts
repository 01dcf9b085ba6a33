// Keeps what is known about aliasing true, and in use, once a body is inlined.

import {
  type Argument,
  Attribute,
  type CallLike,
  Capture,
  type Context,
  createCall,
  getIntrinsicDeclaration,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isNode,
  isNullValue,
  isUndefOrPoison,
  type LoadInst,
  type MDNode,
  MemoryKind,
  type Metadata,
  MetadataAsValue,
  MetadataKind,
  type MetadataStore,
  ModRef,
  memoryEffectsOf,
  Opcode,
  onlyAccessesArgumentMemory,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { mayBeCaptured } from '../../analysis/memory/capture.ts';
import { aliasedArgument, underlyingObjects } from '../../analysis/memory/pointers.ts';

const SCOPE_KINDS = [MetadataKind.AliasScope, MetadataKind.NoAlias];
/** Longer lists of scopes cost more to search than they are worth. */
const MAX_SCOPES = 24;

function join(store: MetadataStore, list: MDNode | null, more: readonly (Metadata | null)[]): MDNode | null {
  return more.length === 0 ? list : store.tuple(list === null ? more : list.operands.concat(more));
}

function touchesMemory(instruction: Instruction): boolean {
  const opcode = instruction.opcode;
  if (opcode === Opcode.Load || opcode === Opcode.Store) return true;
  return (
    isCallLike(instruction) &&
    (instruction.memoryEffects & ~memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Inaccessible)) !== 0
  );
}

function createScopeNode(store: MetadataStore, domain: MDNode | null): MDNode {
  const node = store.distinctTuple(domain === null ? [null] : [null, domain]);
  store.setOperand(node, 0, node);
  return node;
}

/** The scopes within a callee hold for one call of it, so each copy of its body gets its own. */
export function renewScopes(instructions: readonly Instruction[]): void {
  let known: Map<MDNode, MDNode> | null = null;
  const renew = (list: MDNode, context: Context): MDNode => {
    known ??= new Map();
    const memoize = (node: MDNode, make: () => MDNode): MDNode =>
      known!.get(node) ?? known!.set(node, make()).get(node)!;
    const store = context.metadata;
    const renewScope = (scope: MDNode): MDNode =>
      memoize(scope, () =>
        createScopeNode(
          store,
          memoize(scope.nodeAt(1) ?? list, () => createScopeNode(store, null)),
        ),
      );
    return memoize(list, () => store.tuple(list.operands.filter(isNode).map(renewScope)));
  };
  for (const instruction of instructions) {
    if (instruction.opcode === Opcode.Call && instruction.intrinsic === Intrinsic.ExperimentalNoaliasScopeDecl) {
      const list = (instruction.operand(0) as MetadataAsValue).metadata as MDNode;
      instruction.setOperand(0, new MetadataAsValue(instruction.context, renew(list, instruction.context)));
    }
    if (instruction.attachments.length === 0) continue;
    for (const kind of SCOPE_KINDS) {
      const list = instruction.getMetadata(kind);
      if (list !== null) instruction.setMetadata(kind, renew(list, instruction.context));
    }
  }
}

/** What holds for the call holds for each access made in its place. */
export function inheritScopes(call: CallLike, instructions: readonly Instruction[]): void {
  for (const kind of SCOPE_KINDS) {
    const inherited = call.getMetadata(kind)?.operands;
    if (inherited === undefined) continue;
    for (const instruction of instructions) {
      if (!touchesMemory(instruction)) continue;
      const own = instruction.getMetadata(kind);
      if ((own?.operands.length ?? 0) < MAX_SCOPES)
        instruction.setMetadata(kind, join(call.context.metadata, own, inherited));
    }
  }
}

/** Which `noalias` arguments an access is made through, and which it is not, as masks of their places in a list. */
interface Provenance {
  readonly within: number;
  readonly apart: number;
}

/** The pointers that an instruction reaches memory through. Others are possible too if `isComplete` is false. */
function accessedObjects(instruction: Instruction): { objects: Value[]; isComplete: boolean } | null {
  const isCall = isCallLike(instruction);
  const pointers = isCall ? instruction.arguments : [(instruction as LoadInst).pointer];
  const objects: Value[] = [];
  for (const pointer of pointers) {
    if (!pointer.type.isPointer() && (pointer.type.scalar.isPointer() || pointer.type.isAggregate())) return null;
    const found = pointer.type.isPointer() ? underlyingObjects(pointer) : [];
    if (found === null) return null;
    objects.push(...found);
  }
  return { objects, isComplete: !isCall || onlyAccessesArgumentMemory(instruction.memoryEffects) };
}

/** What a callee's `noalias` arguments say of its accesses, to be worked out before its body is copied or moved. */
export class ArgumentScopes {
  private readonly restricted: Argument[];
  private readonly useful: number = 0;
  private readonly provenances = new Map<Instruction, Provenance>();

  constructor(callee: IRFunction) {
    this.restricted = callee.arguments
      .filter((argument) => argument.hasUses && argument.attributes.has(Attribute.NoAlias))
      .slice(0, 8);
    if (this.restricted.length === 0) return;
    const all = (1 << this.restricted.length) - 1;
    const escaped = this.restricted.reduce(
      (mask, argument, place) => mask | (mayBeCaptured(argument, Capture.Provenance) ? 1 << place : 0),
      0,
    );
    for (const instruction of callee.instructions) {
      const access = touchesMemory(instruction) ? accessedObjects(instruction) : null;
      if (access === null) continue;
      let within = 0;
      let isOnlyWithin = access.isComplete;
      let possible = access.isComplete ? 0 : escaped;
      for (const object of access.objects) {
        const place = this.restricted.indexOf(object as Argument);
        if (place >= 0) within |= 1 << place;
        else if (isNullValue(object) || isUndefOrPoison(object)) continue;
        else if (object.opcode === Opcode.Load || object.opcode === Opcode.IntToPtr || isCallLike(object)) {
          possible |= object.opcode === Opcode.Call && aliasedArgument(object) !== null ? all : escaped;
        } else if (object.kind === ValueKind.Instruction && object.opcode !== Opcode.Alloca) possible = all;
        isOnlyWithin &&= place >= 0;
      }
      this.provenances.set(instruction, { within: isOnlyWithin ? within : 0, apart: all & ~(within | possible) });
    }
    // A scope pays only if some access is within it and another apart from it.
    let [within, apart] = [0, 0];
    for (const provenance of this.provenances.values()) {
      within |= provenance.within;
      apart |= provenance.apart;
    }
    this.useful = within & apart;
  }

  /** Declares the scopes before `call`, and puts them on the accesses. `copyOf` finds those in the caller. */
  apply(call: CallLike, copyOf: (original: Instruction) => Value | null): void {
    if (this.useful === 0) return;
    const { context } = call;
    const store = context.metadata;
    const domain = createScopeNode(store, null);
    const declare = getIntrinsicDeclaration(call.function!.parent!, Intrinsic.ExperimentalNoaliasScopeDecl);
    const scopes = this.restricted.map((_, place) => {
      if ((this.useful & (1 << place)) === 0) return null;
      const scope = createScopeNode(store, domain);
      const list = new MetadataAsValue(context, store.tuple([scope]));
      createCall(declare.functionType, declare, [list]).insertBefore(call).debugLocation = call.debugLocation;
      return scope;
    });
    const add = (access: Instruction, kind: MetadataKind, mask: number): void => {
      const own = access.getMetadata(kind);
      if (mask === 0 || (own?.operands.length ?? 0) >= MAX_SCOPES) return;
      access.setMetadata(
        kind,
        join(
          store,
          own,
          scopes.filter((_, place) => mask & (1 << place)),
        ),
      );
    };
    for (const [original, { within, apart }] of this.provenances) {
      const access = copyOf(original);
      if (access?.kind !== ValueKind.Instruction || access.opcode !== original.opcode) continue;
      if ((within & ~this.useful) === 0) add(access, MetadataKind.AliasScope, within);
      add(access, MetadataKind.NoAlias, apart & this.useful);
    }
  }
}
