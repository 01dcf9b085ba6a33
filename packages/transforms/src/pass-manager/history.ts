// What -view-passes shows: each function's text after each pass that changed it.

import { type BasicBlock, type Instruction, type IRFunction, printFunction, type Value } from '@tsllvm/ir-core';
import type { PassObserver, PassUnit } from './context.ts';
import { withoutNumbering } from './diff.ts';
import type { Pass } from './pass.ts';
import { functionsOf } from './units.ts';

export interface HistoryStep {
  /** `input` for the first step. */
  readonly pass: string;
  readonly description: string;
  readonly text: string;
}

export interface FunctionHistory {
  readonly name: string;
  readonly steps: HistoryStep[];
}

interface Tracked {
  readonly history: FunctionHistory;
  /** What each unnamed value is called in every step. */
  readonly labels: Map<Value, string>;
  nextLabel: number;
}

/** Past this many characters, only each function's first text is kept. */
const MAX_CHARACTERS = 64 << 20;
const INPUT = { name: 'input', description: 'The function before any pass' };

/** The function's text. An unnamed value keeps its first number, or one deletion would change all later lines. */
function stableText(fn: IRFunction, tracked: Tracked): string {
  const locals = fn.blocks.flatMap((block): (BasicBlock | Instruction)[] => [block, ...block.instructions]);
  const labels = [...fn.arguments, ...locals]
    .filter((value) => value.name === '' && !value.type.isVoid)
    .map((value) => {
      if (!tracked.labels.has(value)) tracked.labels.set(value, `${tracked.nextLabel++}`);
      return tracked.labels.get(value)!;
    });
  return printFunction(fn)
    .trim()
    .replace(/"[^"]*"|(?<=%)\d+(?![\w.$-])|^\d+(?=:)/gm, (text) => (text[0] === '"' ? text : (labels[+text] ?? text)))
    .replace(/ +; preds = .*/g, '');
}

export class PassHistory implements PassObserver {
  /** Whether steps were left out for their size. */
  isTruncated = false;
  private readonly tracked = new Map<IRFunction, Tracked>();
  private characters = 0;

  /** `names` are the functions to follow; none for all. */
  constructor(private readonly names: readonly string[] = []) {}

  get functions(): FunctionHistory[] {
    return [...this.tracked.values()].map(({ history }) => history);
  }

  /** Notes the text of those functions that have not been seen yet. */
  start(unit: PassUnit): void {
    for (const fn of functionsOf(unit)) if (!this.tracked.has(fn)) this.record(fn, INPUT);
  }

  afterPass(pass: Pass, unit: PassUnit, changed: boolean): void {
    if (changed) for (const fn of functionsOf(unit)) this.record(fn, pass);
  }

  private record(fn: IRFunction, pass: typeof INPUT): void {
    if (this.names.length > 0 && !this.names.includes(fn.name)) return;
    const known = this.tracked.get(fn);
    this.isTruncated ||= this.characters > MAX_CHARACTERS;
    if (this.isTruncated && known) return;
    const tracked: Tracked = known ?? { history: { name: fn.name, steps: [] }, labels: new Map(), nextLabel: 0 };
    const { steps } = tracked.history;
    const text = stableText(fn, tracked);
    if (known && withoutNumbering(text) === withoutNumbering(steps.at(-1)!.text)) return;
    steps.push({ pass: pass.name, description: pass.description, text });
    this.tracked.set(fn, tracked);
    this.characters += text.length;
  }
}
