// The options of one run, and the preprocessor that settles their conflicts.

import { type Occurrence, type Option, type OptionTable, option } from '@tsllvm/cli';
import { type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import { type Graph, holds } from './graph.ts';
import type { CompilationGraph, DriverOption, DriverSettings } from './types.ts';

function declare({ help, form, implicit }: DriverOption): Option {
  return form === undefined ? option.flag(help) : option.list(help, { prefix: form === 'joined', implicit });
}

/** A graph's options, for the command-line parser. */
export function optionTable({ options = {} }: CompilationGraph): OptionTable {
  return Object.fromEntries(Object.entries(options).map(([name, declared]) => [name, declare(declared)]));
}

export class Settings implements DriverSettings {
  uses: readonly Occurrence[];

  constructor(
    private readonly graph: Graph,
    sequence: readonly Occurrence[],
  ) {
    const { options } = graph;
    this.uses = sequence.filter(
      ({ name, value }) => Object.hasOwn(options, name) && (options[name].form || value === 'true'),
    );
  }

  has(name: string): boolean {
    return this.uses.some((use) => use.name === name);
  }

  last(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  all(name: string): string[] {
    return this.uses.filter((use) => use.name === name).map(({ value }) => value);
  }

  forwardedTo(tool: string): string[] {
    return this.uses
      .filter(({ name }) => this.graph.options[name].forwardTo?.includes(tool))
      .flatMap((use) => this.spell(use));
  }

  spell({ name, value }: Occurrence): string[] {
    const { form } = this.graph.options[name];
    if (form === 'separate') return [`-${name}`, value];
    return [form === undefined ? `-${name}` : form === 'equals' ? `-${name}=${value}` : `-${name}${value}`];
  }

  preprocess(warn: (diagnostic: Diagnostic) => void, note: (text: string) => void): void {
    for (const rule of this.graph.rules) {
      if (!holds(rule.when, this)) continue;
      if (rule.error !== undefined) throw new DiagnosticError(rule.error);
      if (rule.warning !== undefined) warn({ severity: 'warning', message: rule.warning });
      if (rule.note !== undefined) note(rule.note);
      const isOverridden = (use: Occurrence): boolean =>
        rule.keepLast?.includes(use.name) === true && use !== this.uses.findLast(({ name }) => name === use.name);
      this.uses = [
        ...this.uses.filter((use) => !rule.unset?.includes(use.name) && !isOverridden(use)),
        ...Object.entries(rule.set ?? {}).map(([name, value]) => ({ name, value, position: Number.POSITIVE_INFINITY })),
      ];
    }
  }
}
