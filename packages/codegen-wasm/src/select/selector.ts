// The state of selection for one function, and the way from a value of the IR to its nodes.

import { unsupported } from '@tsllvm/codegen';
import {
  Attribute,
  type BasicBlock,
  type DataLayout,
  type DiagnosticError,
  type Instruction,
  type IRFunction,
  isConstant,
  Opcode,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import type { ModuleContext } from '../context.ts';
import type { Feature } from '../features.ts';
import { Builder } from '../graph/builder.ts';
import { Block, type Node } from '../graph/graph.ts';
import { constantParts } from './constants.ts';
import { Frame } from './frame.ts';
import type { PartTable } from './parts.ts';

export type Nodes = readonly Node[];

export class Selector {
  readonly builder: Builder;
  readonly frame: Frame;
  readonly layout: DataLayout;
  readonly parts: PartTable;
  readonly favoursSpeed: boolean;
  /** The one being selected. */
  instruction: Instruction | null = null;
  /** The hidden parameters, where the function has them. */
  resultAddress: Node | null = null;
  variableArguments: Node | null = null;
  /** For the result of a vector comparison: the mask in lanes as wide as those compared. */
  readonly wideMasks: Map<Value, { readonly bits: number; readonly nodes: Nodes }> = new Map();
  private readonly values: (Nodes | undefined)[];
  private readonly blocks: (Block | undefined)[];

  constructor(
    readonly context: ModuleContext,
    readonly fn: IRFunction,
    readonly optimizes: boolean,
  ) {
    this.builder = new Builder(this.has('sign-ext'));
    this.builder.begin();
    this.layout = context.module.dataLayout;
    this.parts = context.parts;
    const attributes = fn.attributes.fn;
    this.favoursSpeed = optimizes && !attributes.has(Attribute.OptimizeForSize) && !attributes.has(Attribute.MinSize);
    this.values = new Array(fn.valueIdLimit);
    this.blocks = new Array(fn.blockIdLimit);
    this.frame = new Frame(this.builder, fn, optimizes);
  }

  has(feature: Feature): boolean {
    return this.context.features.has(feature);
  }

  unsupported(what: string): DiagnosticError {
    return unsupported(what, this.fn, this.instruction);
  }

  define(value: Value, nodes: Nodes): void {
    this.values[value.id] = nodes;
  }

  all(value: Value): Nodes {
    if (isConstant(value)) return constantParts(this, value);
    if (value.opcode === Opcode.Alloca && value.isStatic)
      return [this.asPointer(this.frame.addressOf(value), value.type)];
    return this.values[value.id]!;
  }

  /** For a value of one part. */
  one(value: Value): Node {
    return this.all(value)[0];
  }

  /** The parts of an integer or pointer, with nothing but its extension in the bits to spare. */
  extended(value: Value, isSigned: boolean): Nodes {
    const nodes = this.all(value);
    const last = nodes.length - 1;
    const top = this.builder.extend(nodes[last], this.parts.of(value.type)[last].bits, isSigned);
    return top === nodes[last] ? nodes : nodes.with(last, top);
  }

  /** An integer's or pointer's low 32 bits, or its zero extension to those. */
  word(value: Value): Node {
    return this.builder.resize(this.extended(value, false)[0], 'i32');
  }

  /** An address in memory as a pointer of the module, which may be wider. */
  asPointer(address: Node, type: Type): Node {
    return this.builder.resize(address, this.parts.of(type)[0].type);
  }

  /** Its parameters are the parts of its phis. Narrow integers arrive zero-extended. */
  blockOf(source: BasicBlock): Block {
    let block = this.blocks[source.id];
    if (block !== undefined) return block;
    block = new Block();
    this.blocks[source.id] = block;
    for (const phi of source.phis) {
      const nodes = this.parts.of(phi.type).map(({ type }) => block.addParameter(type));
      if (isNarrowInteger(phi.type)) nodes[0].fits(phi.type.bitWidth, false);
      this.define(phi, nodes);
    }
    return block;
  }
}

export function isNarrowInteger(type: Type): boolean {
  return type.isInteger() && type.bitWidth < 32;
}
