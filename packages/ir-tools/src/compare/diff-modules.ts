import { DiagnosticError, type GlobalValue, type Module, PartPrinter, type Value, ValueKind } from '@tsllvm/ir-core';
import { BodyComparison } from './bodies.ts';
import { isAnonymousData, Shapes } from './shapes.ts';

/** One place where two modules differ. */
export interface Difference {
  /** The name of the global concerned, or empty for the module as a whole. */
  readonly global: string;
  /** Such as `in function @f, block %loop`. */
  readonly summary: string;
  /** What stands there, as assembly: `<` marks a line of the left module and `>` one of the right. */
  readonly lines: readonly string[];
}

const COMMON_PROPERTIES = [
  'linkage',
  'visibility',
  'dllStorage',
  'threadLocalMode',
  'unnamedAddress',
  'isDsoLocal',
  'section',
  'partition',
  'alignment',
  'comdat',
] as const;

function kindOf({ kind }: GlobalValue): string {
  return ['function', 'variable', 'alias', 'ifunc'][kind - ValueKind.Function];
}

/** All that a global is, but for a function's body. */
function describeGlobal(global: GlobalValue, shapes: Shapes): string {
  const parts: unknown[] = [global.kind, shapes.type(global.type), shapes.type(global.valueType), global.isDeclaration];
  for (const property of COMMON_PROPERTIES) parts.push(global[property]);
  for (let index = 0; index < 3; index++) {
    const operand = global.operand(index);
    parts.push(operand && shapes.value(operand));
  }
  if (global.kind === ValueKind.Function)
    parts.push(global.callingConvention, global.gc, shapes.attributes(global.attributes));
  else if (global.kind === ValueKind.GlobalVariable) {
    parts.push(
      global.isConstant,
      global.isExternallyInitialized,
      global.codeModel,
      global.sanitizers,
      global.attributes.format(),
    );
  }
  return JSON.stringify(parts);
}

class Side {
  /** By name; those without one by their place among the unnamed. */
  readonly globals = new Map<string, GlobalValue>();
  private readonly printer: PartPrinter;

  constructor(
    module: Module,
    private readonly mark: string,
    shapes: Shapes,
  ) {
    module.materializeAll();
    this.printer = new PartPrinter(module);
    let unnamedCount = 0;
    for (const global of module.globalValues) {
      if (isAnonymousData(global)) continue;
      const label = global.name === '' ? `\0${unnamedCount++}` : global.name;
      this.globals.set(label, global);
      shapes.label(global, label);
    }
  }

  name(value: Value): string {
    return this.printer.operand(value);
  }

  line(value: Value): string {
    return `${this.mark} ${this.printer.value(value).trim()}`;
  }

  /** A global's first line, with a function's own attributes spelt out. */
  heading(global: GlobalValue): string {
    const line = this.printer
      .value(global)
      .split('\n')
      .find((text) => text !== '' && !text.startsWith(';'));
    const attributes = global.kind === ValueKind.Function ? global.attributes.fn.format() : '';
    return `${this.mark} ${line!.replace(/ \{$/, '').replace(/ #\d+/, () => ` ${attributes}`)}`;
  }
}

/**
 * How two valid modules differ in structure. The names of local values, structs and literal constants do not count,
 * nor do metadata and the order of globals and blocks. With `names`, only those globals are compared.
 */
export function diffModules(leftModule: Module, rightModule: Module, names?: readonly string[]): Difference[] {
  const shapes = new Shapes();
  const left = new Side(leftModule, '<', shapes);
  const right = new Side(rightModule, '>', shapes);
  const differences: Difference[] = [];
  if (names === undefined && leftModule.inlineAssembly !== rightModule.inlineAssembly) {
    differences.push({ global: '', summary: 'the module-level assembly differs', lines: [] });
  }
  for (const label of new Set(names ?? [...left.globals.keys(), ...right.globals.keys()])) {
    const ours = left.globals.get(label);
    const theirs = right.globals.get(label);
    const either = ours ?? theirs;
    if (either === undefined) throw new DiagnosticError(`neither module has a global named '${label}'`);
    const subject = `${kindOf(either)} ${(ours ? left : right).name(either)}`;
    const add = (summary: string, lines: string[]): number => differences.push({ global: either.name, summary, lines });
    if (ours === undefined || theirs === undefined) {
      add(`${subject} exists only in the ${ours ? 'left' : 'right'} module`, []);
      continue;
    }
    if (describeGlobal(ours, shapes) !== describeGlobal(theirs, shapes))
      add(`in ${subject}`, [left.heading(ours), right.heading(theirs)]);
    if (
      ours.kind !== ValueKind.Function ||
      theirs.kind !== ValueKind.Function ||
      ours.isDeclaration ||
      theirs.isDeclaration
    )
      continue;
    for (const block of new BodyComparison(shapes).compare(ours, theirs)) {
      const lines = block.rows.flatMap(([a, b]) => [...(a ? [left.line(a)] : []), ...(b ? [right.line(b)] : [])]);
      add(
        `in ${subject}, block ${nameBlocks(block.left && left.name(block.left), block.right && right.name(block.right))}`,
        lines,
      );
    }
  }
  return differences;
}

function nameBlocks(left: string | null, right: string | null): string {
  if (left === null || right === null) return `${left ?? right} of the ${left === null ? 'right' : 'left'} module only`;
  return left === right ? left : `${left} / ${right}`;
}

export function formatDifferences(differences: readonly Difference[]): string {
  return differences
    .map(
      ({ summary, lines }) =>
        `${summary}${lines.length > 0 ? ':' : ''}\n${lines.map((line) => `  ${line}\n`).join('')}`,
    )
    .join('');
}
