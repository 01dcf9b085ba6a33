// Makes the entries for code: functions, their blocks and inlined calls, and the variables in them.
//
// A subprogram that is inlined anywhere is described once, abstractly, with its blocks and variables. Each copy of its
// code then has entries that give only addresses and locations, and point to that origin.

import { DW_OP, DW_TAG, MDKind, type MDNode } from '@tsllvm/ir-core';
import { DW_AT, DW_FORM } from './constants.ts';
import { type Descriptions, nodesOf } from './descriptions.ts';
import type { Entry, Range } from './entry.ts';
import { encodeLocation } from './expressions.ts';
import type { FileTable } from './files.ts';
import { type FunctionDebugInfo, LOCATION_LISTS, lexicalScope, type Scope } from './function-debug-info.ts';

const DW_INL_inlined = 1;

function addRanges(entry: Entry, ranges: Range[]): void {
  if (ranges.length === 1)
    entry.add(DW_AT.low_pc, DW_FORM.addr, ranges[0].begin).add(DW_AT.high_pc, DW_FORM.data4, ranges[0]);
  else entry.add(DW_AT.ranges, DW_FORM.sec_offset, ranges);
}

/** Parameters in their order, then the other variables as they came. */
function inDeclarationOrder(variables: Iterable<MDNode>): MDNode[] {
  const rank = ({ arg }: MDNode): number => arg || Number.MAX_SAFE_INTEGER;
  return [...variables].sort((left, right) => rank(left) - rank(right));
}

function retainedVariables(subprogram: MDNode): MDNode[] {
  return nodesOf(subprogram.retainedNodes).filter(({ kind }) => kind === MDKind.DILocalVariable);
}

/** The function's scopes that hold code, each after its parent. */
function scopesWithCode({ root }: FunctionDebugInfo): Scope[] {
  const scopes = [root];
  for (const scope of scopes) for (const child of scope.children) if (child.ranges.length > 0) scopes.push(child);
  return scopes;
}

export class CodeEntries {
  private readonly inlined = new Set<MDNode>();

  constructor(
    private readonly descriptions: Descriptions,
    private readonly files: FileTable,
    /** Blocks that declare static variables, and so need an entry even without local ones. */
    private readonly blocksWithStatics: ReadonlySet<MDNode>,
  ) {}

  addFunctions(functions: readonly FunctionDebugInfo[]): void {
    const scopeLists = functions.map(scopesWithCode);
    for (const scopes of scopeLists) {
      for (const { node, inlinedAt } of scopes) {
        if (inlinedAt !== null && node.kind === MDKind.DISubprogram) this.inlined.add(node);
      }
    }
    for (const subprogram of this.inlined) {
      this.descriptions.entryFor(subprogram).unsigned(DW_AT.inline, DW_INL_inlined);
      for (const variable of inDeclarationOrder(retainedVariables(subprogram))) this.abstractVariable(variable);
    }
    functions.forEach((fn, index) => {
      this.addFunction(fn, scopeLists[index]);
    });
  }

  private abstractVariable(variable: MDNode): Entry {
    const { descriptions } = this;
    const blocks: MDNode[] = [];
    for (
      let scope = lexicalScope(variable.scope!);
      descriptions.find(scope) === undefined;
      scope = lexicalScope(scope.scope!)
    ) {
      blocks.push(scope);
    }
    for (const block of blocks.reverse())
      descriptions.register(block, descriptions.entryFor(block).addChild(DW_TAG.lexical_block));
    return descriptions.entryFor(variable);
  }

  private addFunction(fn: FunctionDebugInfo, scopes: readonly Scope[]): void {
    const { descriptions } = this;
    const subprogram = fn.root.node;
    const isInlinedElsewhere = this.inlined.has(subprogram);
    // A variable that was optimised away is still in scope.
    for (const variable of isInlinedElsewhere ? [] : retainedVariables(subprogram)) {
      const variables = fn.findScope(variable.scope!, null)?.variables;
      if (variables?.has(variable) === false) variables.set(variable, []);
    }

    const entries = new Map<Scope | undefined, Entry>([[undefined, descriptions.unit]]);
    for (const scope of scopes) {
      const { node, inlinedAt, variables } = scope;
      const parent = entries.get(scope.parent)!;
      const hasOrigin = isInlinedElsewhere || inlinedAt !== null;
      const isNeeded =
        node.kind === MDKind.DISubprogram || variables.size > 0 || (!hasOrigin && this.blocksWithStatics.has(node));
      const entry = isNeeded ? this.scopeEntry(scope, parent, hasOrigin) : parent;
      entries.set(scope, entry);
      for (const variable of inDeclarationOrder(variables.keys())) {
        const origin = hasOrigin ? this.abstractVariable(variable) : null;
        const child = origin === null ? descriptions.create(entry, variable) : entry.addChild(origin.tag);
        child.reference(DW_AT.abstract_origin, origin);
        const list = scope.lists.find((each) => each.variable.node === variable);
        if (list === undefined) child.expression(DW_AT.location, encodeLocation(variables.get(variable)!));
        else if (list.ranges.length > 0)
          child.add(DW_AT.location, DW_FORM.sec_offset, { begin: LOCATION_LISTS, end: list.name });
        if (origin === null) descriptions.register(variable, child);
      }
      if (node.kind !== MDKind.DISubprogram && hasOrigin && isNeeded)
        entry.reference(DW_AT.abstract_origin, descriptions.find(node) ?? null);
    }
    for (const node of nodesOf(subprogram.retainedNodes)) {
      if (node.kind === MDKind.DIImportedEntity) descriptions.entryFor(node);
    }
  }

  private scopeEntry({ node, inlinedAt, ranges }: Scope, parent: Entry, hasOrigin: boolean): Entry {
    const { descriptions } = this;
    let entry: Entry;
    if (node.kind !== MDKind.DISubprogram) {
      entry = parent.addChild(DW_TAG.lexical_block);
      if (!hasOrigin) descriptions.register(node, entry);
    } else if (inlinedAt !== null) {
      entry = parent.addChild(DW_TAG.inlined_subroutine).reference(DW_AT.abstract_origin, descriptions.entryFor(node));
      entry.unsigned(DW_AT.call_file, this.files.indexOf(inlinedAt.scope!.file));
      entry.unsigned(DW_AT.call_line, inlinedAt.line).positive(DW_AT.call_column, inlinedAt.column);
    } else {
      entry = descriptions.entryFor(node);
      if (hasOrigin) entry = parent.addChild(DW_TAG.subprogram).reference(DW_AT.abstract_origin, entry);
      entry.expression(DW_AT.frame_base, [DW_OP.call_frame_cfa]);
    }
    addRanges(entry, ranges);
    return entry;
  }
}
