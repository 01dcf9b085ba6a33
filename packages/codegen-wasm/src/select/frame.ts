// The shadow stack, for whatever has an address. It lies in memory and grows down from the global `__stack_pointer`.
// A frame holds the function's allocas, and above them an area that all its calls share for what they pass in memory.

import { needsStackProtector, unsupported } from '@tsllvm/codegen';
import { type AllocaInst, alignTo, type ConstantInt, type IRFunction, Opcode } from '@tsllvm/ir-core';
import { type Reference, STACK_POINTER } from '../code/instruction.ts';
import { operation } from '../code/operations.ts';
import type { Builder } from '../graph/builder.ts';
import { type Block, NO_NODES, Node } from '../graph/graph.ts';
import { shareSlots } from './slots.ts';

export const STACK_ALIGNMENT = 16;
const LARGEST_FRAME = 2 ** 31 - 1;
const STACK_POINTER_REFERENCE: Reference = { symbol: STACK_POINTER, addend: 0, signature: null };

/** Gives the address of that many bytes. */
export type Reserve = (size: number, alignment: number) => Node;

export class Frame {
  /** The frame's lowest address. `finish` says how it is computed. */
  readonly base: Node;
  /** Whether the function calls, or moves the stack pointer itself. */
  hasCalls = false;
  isDynamic = false;
  /** Of the canary, or -1. */
  readonly protectorOffset: number;
  private readonly slots = new Map<AllocaInst, number>();
  private readonly allocaSize: number;
  private size = 0;
  private alignment = STACK_ALIGNMENT;
  private readonly exits: Block[] = [];

  constructor(
    private readonly builder: Builder,
    private readonly fn: IRFunction,
    optimizes: boolean,
  ) {
    this.base = new Node(operation('i32', 'sub'), 'i32', NO_NODES, null, builder.block);
    const { dataLayout } = fn.parent!;
    const allocas = fn.entryBlock.instructions.filter(
      (each): each is AllocaInst => each.opcode === Opcode.Alloca && each.isStatic && each.hasUses,
    );
    const sizes = allocas.map(({ allocatedType, arraySize }) =>
      Math.max(dataLayout.allocSize(allocatedType) * Number((arraySize as ConstantInt).unsigned), 1),
    );
    const hosts = allocas.map((_, slot) => slot);
    const alignments = allocas.map(({ alignment }) => alignment);
    if (optimizes && allocas.length > 1)
      shareSlots(fn, allocas, { slotSizes: sizes, slotAlignments: alignments, slotHosts: hosts });
    // The small ones first, where offsets take one byte.
    const offsets: number[] = [];
    for (const host of [...new Set(hosts)].sort((a, b) => sizes[a] - sizes[b]))
      offsets[host] = this.reserve(this.size, sizes[host], alignments[host]);
    for (const [slot, alloca] of allocas.entries()) this.slots.set(alloca, offsets[hosts[slot]]);
    this.protectorOffset = needsStackProtector({ fn }) ? this.reserve(this.size, 4, 4) : -1;
    this.allocaSize = this.size;
  }

  /** Returns the offset of that many bytes at or above `from`. */
  private reserve(from: number, size: number, alignment: number): number {
    const offset = alignTo(from, alignment);
    this.size = Math.max(this.size, offset + size);
    this.alignment = Math.max(this.alignment, alignment);
    if (this.size + this.alignment > LARGEST_FRAME) throw unsupported('a stack frame of 2 GiB or more', this.fn);
    return offset;
  }

  addressOf(alloca: AllocaInst): Node {
    return this.builder.add(this.base, this.slots.get(alloca)!, true);
  }

  /** Hands out memory that lasts for one call, and until its result has been read. */
  callArea(): Reserve {
    let end = this.allocaSize;
    return (size, alignment) => {
      const offset = this.reserve(end, Math.max(size, 1), alignment);
      end = offset + size;
      return this.builder.add(this.base, offset, true);
    };
  }

  stackPointer(): Node {
    return this.builder.emit('global', 'get', NO_NODES, STACK_POINTER_REFERENCE);
  }

  setStackPointer(value: Node): void {
    this.builder.emit('global', 'set', [value], STACK_POINTER_REFERENCE);
  }

  allocate(size: Node, alignment: number): Node {
    const { builder } = this;
    this.isDynamic = true;
    const top = builder.binary(
      'and',
      builder.binary('sub', this.stackPointer(), size),
      -Math.max(alignment, STACK_ALIGNMENT),
    );
    this.setStackPointer(top);
    return top;
  }

  /** The current block's last node leaves the function. */
  noteExit(): void {
    this.exits.push(this.builder.block);
  }

  /** Adds the prologue and epilogues. A leaf uses the memory below the stack pointer, since nothing can interrupt it. */
  finish(): void {
    const { builder, base, alignment } = this;
    const size = alignTo(this.size, STACK_ALIGNMENT);
    const entry = builder.blocks[0];
    const body = entry.nodes;
    entry.nodes = [];
    builder.block = entry;
    const incoming = this.stackPointer();
    const isRealigned = alignment > STACK_ALIGNMENT;
    if (isRealigned) base.op = operation('i32', 'and');
    base.args = isRealigned
      ? [builder.binary('sub', incoming, size), builder.constant('i32', -alignment)]
      : [incoming, builder.constant('i32', size)];
    entry.nodes.push(base);
    const moves = this.isDynamic || (this.hasCalls && size > 0);
    if (moves && size > 0) this.setStackPointer(base);
    entry.nodes = entry.nodes.concat(body);
    for (const exit of moves ? this.exits : []) {
      const last = exit.nodes.pop()!;
      builder.block = exit;
      this.setStackPointer(isRealigned || size === 0 ? incoming : builder.add(base, size));
      exit.nodes.push(last);
    }
  }
}
