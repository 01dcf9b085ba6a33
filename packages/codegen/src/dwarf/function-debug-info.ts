// Follows a function's source locations as its code is emitted: writes the line rows, and notes which code belongs to
// each lexical block and inlined call.

import { DW_OP, fragmentOf, MDKind, type MDNode } from '@tsllvm/ir-core';
import { type Label, LineFlag, NO_LABEL, PRIVATE_PREFIX, type Streamer } from '@tsllvm/object';
import type { SourceVariable } from './assignments.ts';
import type { Range } from './entry.ts';
import { type LocationPart, registerOffset } from './expressions.ts';
import type { FileTable } from './files.ts';
import { VariableRanges, writeLocationLists } from './location-lists.ts';
import type { StackVariable } from './stack-variables.ts';

/** The start of the section of location lists. */
export const LOCATION_LISTS = `${PRIVATE_PREFIX}location_lists`;

/** What the functions of a module share. */
export interface ModuleDebugState {
  readonly version: number;
  hasLocationLists: boolean;
}

/** A subprogram or lexical block, as one inlined call or the function itself holds it. */
export class Scope {
  readonly depth: number;
  readonly children: Scope[] = [];
  readonly ranges: Range[] = [];
  readonly variables = new Map<MDNode, LocationPart[]>();
  /** Those of them that do not stay in one place. */
  readonly lists: VariableRanges[] = [];

  constructor(
    readonly node: MDNode,
    /** The DILocation of the call that was inlined, if any. */
    readonly inlinedAt: MDNode | null,
    readonly parent: Scope | undefined,
  ) {
    this.depth = parent === undefined ? 0 : parent.depth + 1;
    parent?.children.push(this);
  }
}

/** Skips scopes that only change the file. */
export function lexicalScope(scope: MDNode): MDNode {
  let node = scope;
  while (node.kind === MDKind.DILexicalBlockFile) node = node.scope!;
  return node;
}

export class FunctionDebugInfo {
  readonly root: Scope;
  private readonly scopes = new Map<MDNode | null, Map<MDNode, Scope>>();
  private current: Scope;
  private location: MDNode | null = null;
  private row = { file: -1, line: 0, column: 0 };
  private lastLine = 0;
  private isPrologueEnd = false;
  private labelCount = 0;
  private readonly lists: VariableRanges[] = [];
  /** Those of the current scope and the ones around it. No other list need be right for the code being written. */
  visibleVariables: readonly VariableRanges[] = [];

  constructor(
    private readonly out: Streamer,
    private readonly files: FileTable,
    subprogram: MDNode,
    private readonly functionIndex: number,
    private readonly module: ModuleDebugState,
  ) {
    this.root = new Scope(subprogram, null, undefined);
    this.current = this.root;
    this.scopes.set(null, new Map([[subprogram, this.root]]));
  }

  /** Binds a label that the module's debug sections can name. */
  private mark(): string {
    const name = `${PRIVATE_PREFIX}scope${this.functionIndex}_${this.labelCount++}`;
    this.out.bind(this.out.symbol(name));
    return name;
  }

  begin(): void {
    const { node } = this.root;
    this.root.ranges.push({ begin: this.mark(), end: '' });
    this.addRow(this.files.indexOf(node.file), node.scopeLine || node.line, 0);
    this.visibleVariables = this.root.lists;
  }

  end(): void {
    const label = this.mark();
    for (let scope: Scope | undefined = this.current; scope !== undefined; scope = scope.parent)
      scope.ranges.at(-1)!.end = label;
    const here = this.lazyLabel();
    for (const list of this.lists) list.change(here, null);
  }

  emitTables(): void {
    const { out, module } = this;
    const lists = this.lists.filter(({ ranges }) => ranges.length > 0);
    if (lists.length === 0) return;
    out.switchSection(out.format.section(module.version >= 5 ? '.debug_loclists' : '.debug_loc'));
    if (!module.hasLocationLists) out.bind(out.symbol(LOCATION_LISTS));
    module.hasLocationLists = true;
    writeLocationLists(out, lists, out.symbol(this.root.ranges[0].begin), module.version);
  }

  /** Gives a label for the current place in the code, which is bound only if it is asked for. */
  lazyLabel(): () => Label {
    let label = NO_LABEL;
    return () => {
      if (label !== NO_LABEL) return label;
      label = this.out.newLabel('place');
      this.out.bind(label);
      return label;
    };
  }

  endPrologue(): void {
    this.isPrologueEnd = true;
    this.location = null;
  }

  setLocation(location: MDNode): void {
    if (location === this.location) return;
    this.location = location;
    const scope = location.scope!;
    this.enter(this.scopeFor(scope, location.inlinedAt));
    this.addRow(this.files.indexOf(scope.file), location.line, location.column);
  }

  private addRow(file: number, line: number, column: number): void {
    const { row } = this;
    const endsPrologue = this.isPrologueEnd && line !== 0;
    if (!endsPrologue && file === row.file && line === row.line && column === row.column) return;
    const isStatement = endsPrologue || (line !== 0 && (line !== this.lastLine || file !== row.file));
    this.out.location(
      file,
      line,
      column,
      (isStatement ? LineFlag.IsStatement : 0) | (endsPrologue ? LineFlag.PrologueEnd : 0),
    );
    this.row = { file, line, column };
    if (line === 0) return;
    this.lastLine = line;
    this.isPrologueEnd = false;
  }

  /** Ends the ranges of the scopes that the code leaves, and starts those of the scopes that it enters. */
  private enter(scope: Scope): void {
    if (scope === this.current) return;
    const label = this.mark();
    for (let left = this.current, entered = scope; left !== entered; ) {
      if (left.depth >= entered.depth) {
        left.ranges.at(-1)!.end = label;
        left = left.parent!;
      } else {
        entered.ranges.push({ begin: label, end: '' });
        entered = entered.parent!;
      }
    }
    this.current = scope;
    const visible: VariableRanges[] = [];
    for (let outer: Scope | undefined = scope; outer !== undefined; outer = outer.parent) visible.push(...outer.lists);
    this.visibleVariables = visible;
  }

  /** The scope, if the function has code in it. */
  findScope(node: MDNode, inlinedAt: MDNode | null): Scope | undefined {
    return this.scopes.get(inlinedAt)?.get(lexicalScope(node));
  }

  private scopeFor(innermost: MDNode, innermostCall: MDNode | null): Scope {
    const missing: [MDNode, MDNode | null][] = [];
    let node = lexicalScope(innermost);
    let call = innermostCall;
    let scope = this.findScope(node, call);
    while (scope === undefined) {
      const isOutermost = node.kind === MDKind.DISubprogram;
      if (isOutermost && call === null) return this.root;
      missing.push([node, call]);
      node = lexicalScope(isOutermost ? call!.scope! : node.scope!);
      if (isOutermost) call = call!.inlinedAt;
      scope = this.findScope(node, call);
    }
    for (const [node, call] of missing.reverse()) {
      scope = new Scope(node, call, scope);
      this.scopes.set(call, (this.scopes.get(call) ?? new Map<MDNode, Scope>()).set(node, scope));
    }
    return scope;
  }

  /** Gives the variable a location list, which takes the place of its stack slots. */
  addVariable(variable: SourceVariable): void {
    const scope = this.scopeFor(variable.node.scope!, variable.inlinedAt);
    const list = new VariableRanges(variable, `${PRIVATE_PREFIX}locations${this.functionIndex}_${this.lists.length}`);
    scope.variables.set(variable.node, []);
    scope.lists.push(list);
    this.lists.push(list);
  }

  addStackVariable({ record, isIndirect }: StackVariable, register: number, offset: number): void {
    const variable = record.variable as MDNode;
    const { variables } = this.scopeFor(variable.scope!, (record.debugLocation as MDNode).inlinedAt);
    const value = record.expression as MDNode;
    const expression = (record.addressExpression as MDNode | null) ?? value;
    const base = [...registerOffset(register, offset), ...(isIndirect ? [DW_OP.deref] : [])];
    const part = { base, expression, fragment: fragmentOf(value) };
    if (!variables.get(variable)?.push(part)) variables.set(variable, [part]);
  }
}
