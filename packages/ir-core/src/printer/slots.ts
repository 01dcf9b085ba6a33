// The numbers that stand for things with no name.
import type { AttributeSet } from '../attributes/index.ts';
import { MDKind, type MDNode } from '../metadata/index.ts';
import type { IRFunction } from '../model/function.ts';
import { makeLocalNamesUnique } from '../model/local-names.ts';
import type { Module } from '../model/module.ts';
import { type StructType, TypeKind } from '../model/types.ts';
import type { GlobalValue } from '../model/value.ts';
import { type StructFinder, searchModule } from './struct-finder.ts';

/** The numbers of one function's unnamed values and blocks, by id. */
export class LocalSlots {
  readonly values: Int32Array;
  readonly blocks: Int32Array;

  constructor(readonly fn: IRFunction) {
    const slots = new Int32Array(fn.valueIdLimit + fn.blockIdLimit);
    this.values = slots;
    this.blocks = slots.subarray(fn.valueIdLimit);
    let next = 0;
    let hasNames = false;
    for (const argument of fn.arguments) {
      if (argument.name === '') slots[argument.id] = next++;
      else hasNames = true;
    }
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      if (block.name === '') this.blocks[block.id] = next++;
      else hasNames = true;
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (instruction.name !== '') hasNames = true;
        else if (instruction.type.kind !== TypeKind.Void) slots[instruction.id] = next++;
      }
    }
    if (hasNames) makeLocalNamesUnique(fn);
  }
}

/**
 * The numbers that hold throughout a module. Each family is worked out when first asked for, so that printing one
 * instruction stays cheap. Past what LLVM numbers up front, nodes and groups are numbered as they are printed.
 */
export class ModuleSlots {
  /** In the order of their numbers. */
  readonly nodes: MDNode[] = [];
  /** Whoever prints a whole module sets this, and feeds it each function before printing that. */
  structFinder: StructFinder | null = null;
  private readonly groups = new Map<AttributeSet, number>();
  /** One more than each node's number, by id. */
  private nodeSlots = new Int32Array(0);
  private globals: Map<GlobalValue, number> | null = null;
  private hasModuleNodes = false;
  private hasModuleGroups = false;
  private readonly pending: MDNode[] = [];

  constructor(private readonly module: Module | null) {}

  ofStruct(struct: StructType): number | undefined {
    if (this.module !== null) this.structFinder ??= searchModule(this.module);
    return this.structFinder?.slots.get(struct);
  }

  ofGlobal(global: GlobalValue): number | undefined {
    if (this.globals === null) {
      const { module } = this;
      const all =
        module === null ? [] : [...module.variables, ...module.aliases, ...module.ifuncs, ...module.functions];
      this.globals = new Map(all.filter(({ name }) => name === '').map((value, slot) => [value, slot]));
    }
    return this.globals.get(global);
  }

  /** The attribute groups so far, in the order of their numbers. */
  get attributeGroups(): AttributeSet[] {
    return [...this.groups.keys()];
  }

  ofGroup(set: AttributeSet): number {
    if (!this.hasModuleGroups && this.module !== null) {
      this.hasModuleGroups = true;
      for (const { attributes } of this.module.variables) if (!attributes.isEmpty) this.ofGroup(attributes);
      for (const { attributes } of this.module.functions) if (!attributes.fn.isEmpty) this.ofGroup(attributes.fn);
    }
    let slot = this.groups.get(set);
    if (slot === undefined) {
      slot = this.groups.size;
      this.groups.set(set, slot);
    }
    return slot;
  }

  ofNode(node: MDNode): number {
    if (node.id >= this.nodeSlots.length || this.nodeSlots[node.id] === 0) {
      if (!this.hasModuleNodes) this.numberModuleNodes();
      this.numberFrom(node);
    }
    return this.nodeSlots[node.id] - 1;
  }

  private numberModuleNodes(): void {
    this.hasModuleNodes = true;
    if (this.module === null) return;
    this.nodeSlots = new Int32Array(this.module.context.metadata.idCount);
    for (const { attachments } of [...this.module.variables, ...this.module.ifuncs]) {
      for (const { node } of attachments) this.numberFrom(node);
    }
    for (const nodes of this.module.namedMetadata.values()) for (const node of nodes) this.numberFrom(node);
  }

  /** Numbers what `root` reaches, in preorder. Expressions and argument lists are printed in place. */
  private numberFrom(root: MDNode): void {
    const { pending } = this;
    for (let node: MDNode | undefined = root; node !== undefined; node = pending.pop()) {
      if (node.id >= this.nodeSlots.length) {
        const slots = new Int32Array(2 * node.id + 2);
        slots.set(this.nodeSlots);
        this.nodeSlots = slots;
      }
      if (this.nodeSlots[node.id] !== 0 || isPrintedInPlace(node)) continue;
      this.nodeSlots[node.id] = this.nodes.push(node);
      for (let index = node.operands.length - 1; index >= 0; index--) {
        const operand = node.operands[index];
        if (operand !== null && operand.kind >= MDKind.Tuple) pending.push(operand as MDNode);
      }
    }
  }
}

export function isPrintedInPlace(node: MDNode): boolean {
  return node.kind === MDKind.DIExpression || node.kind === MDKind.DIArgList;
}
