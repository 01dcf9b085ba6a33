// Takes each input through the graph, and names the files that are made on the way.

import { statSync } from 'node:fs';
import { basename, extname, join, resolve } from 'node:path';
import { type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import { Artifact } from './artifact.ts';
import { type Graph, holds, LINKER_OPTION, ROOT, topologicalOrder } from './graph.ts';
import type { DriverSettings, DriverTool } from './types.ts';

export interface Stage {
  readonly tool: DriverTool;
  readonly inputs: readonly Artifact[];
  readonly others: readonly Artifact[];
  readonly output: Artifact;
  /** The last file of the run of tools that this one is in. */
  product: Artifact;
  /** Whether the user asked for `output`. */
  isFinal: boolean;
}

/** A file that has reached a tool that joins its inputs. */
interface Waiting {
  readonly file: Artifact;
  readonly tool: DriverTool;
}

export function stemOf(path: string): string {
  return basename(path, extname(path));
}

function identity(path: string): string {
  const status = path === '-' ? undefined : statSync(path, { throwIfNoEntry: false });
  return status ? `${status.dev} ${status.ino}` : resolve(path);
}

export class Planner {
  private readonly stages: Stage[] = [];

  constructor(
    private readonly graph: Graph,
    private readonly settings: DriverSettings,
    private readonly warn: (diagnostic: Diagnostic) => void,
  ) {}

  /** `folder` is for the files in between. */
  plan(inputs: readonly Artifact[], folder: string): Stage[] {
    let waiting = inputs.flatMap((input) => this.advance(input, ROOT));
    for (const name of topologicalOrder(this.graph)) {
      const joined = waiting.filter(({ tool }) => tool.name === name);
      if (joined.length === 0) continue;
      const others = waiting.filter(({ tool }) => tool.name !== name).map(({ file }) => file);
      const stage = this.add(
        joined[0].tool,
        joined.map(({ file }) => file),
        others,
      );
      // The result takes the place of the first input, ahead of the libraries that follow that.
      const onward = stage.isFinal ? [] : this.advance(stage.output, name);
      waiting = waiting.flatMap((entry) => (entry === joined[0] ? onward : entry.tool.name === name ? [] : entry));
    }
    this.nameFiles(inputs, folder);
    return this.stages;
  }

  private add(tool: DriverTool, inputs: readonly Artifact[], others: readonly Artifact[] = []): Stage {
    const output = new Artifact('', tool.output, this.warn, inputs);
    const isFinal =
      !this.graph.edges.some(({ from }) => from === tool.name) ||
      (tool.stopsWhen !== undefined && holds(tool.stopsWhen, this.settings));
    this.stages.push({ tool, inputs, others, output, product: output, isFinal });
    return this.stages.at(-1)!;
  }

  /** Follows edges until the path ends or comes to a tool that joins. */
  private advance(start: Artifact, origin: string): Waiting[] {
    const first = this.stages.length;
    for (let [file, from] = [start, origin]; ; ) {
      const tool = this.choose(file, from);
      if (tool === undefined) return [];
      if (tool.joins) return [{ file, tool }];
      const stage = this.add(tool, [file]);
      for (const earlier of this.stages.slice(first)) earlier.product = stage.output;
      if (stage.isFinal) return [];
      [file, from] = [stage.output, tool.name];
    }
  }

  private choose({ language, sources }: Artifact, origin: string): DriverTool | undefined {
    const { edges, tools } = this.graph;
    const exits = edges
      .filter(({ from }) => from === origin)
      .map(({ to, when, weight = 1 }) => ({ tool: tools.find(({ name }) => name === to)!, when, weight }))
      .filter(({ tool }) => tool.inputs.includes(language));
    const [best, second] = exits
      .filter(({ when }) => when === undefined || holds(when, this.settings))
      .sort((a, b) => b.weight - a.weight);
    const file = sources[0].path;
    if (best !== undefined && second?.weight !== best.weight) return best.tool;
    if (best === undefined && origin === ROOT && exits.length > 0) {
      if (language !== LINKER_OPTION)
        this.warn({
          severity: 'warning',
          file,
          message: 'the input is not used, as the options stop before its first tool',
        });
      return undefined;
    }
    const message = best
      ? `the edges from '${origin}' to '${best.tool.name}' and to '${second.tool.name}' weigh the same`
      : `no tool takes '${language}'${origin === ROOT ? '' : ` from '${origin}'`} with these options`;
    throw new DiagnosticError({ severity: 'error', file, message });
  }

  private nameFiles(inputs: readonly Artifact[], folder: string): void {
    const given = this.settings.last('o');
    const finals = this.stages.filter(({ isFinal }) => isFinal);
    if (given !== undefined && finals.length > 1)
      throw new DiagnosticError(`-o names one file, but there would be ${finals.length}`);
    const files = inputs.filter(({ language, path }) => language !== LINKER_OPTION && path !== '-');
    const sources = new Set(files.map(({ path }) => identity(path)));
    const stem = ({ output }: Stage): string => {
      const path = output.sources.find(({ language }) => language !== LINKER_OPTION)?.path ?? '-';
      return path === '-' ? 'stdin' : stemOf(path);
    };
    const guarded = (path: string): string => (/^[-@]./.test(path) ? `./${path}` : path);
    for (const stage of finals) {
      const path = guarded(given ?? stage.tool.defaultOutput ?? stem(stage) + stage.tool.suffix);
      if (path !== '-' && sources.has(identity(path)))
        throw new DiagnosticError({ severity: 'error', file: path, message: 'the output would replace an input' });
      stage.output.path = path;
    }
    const taken = new Set([...sources, ...finals.map(({ output }) => identity(output.path))]);
    for (const stage of this.stages.filter(({ isFinal }) => !isFinal)) {
      const name = (count: number): string =>
        join(folder, `${stem(stage)}${count === 1 ? '' : `-${count}`}${stage.tool.suffix}`);
      let count = 1;
      while (taken.has(identity(name(count)))) count++;
      stage.output.path = guarded(name(count));
      taken.add(identity(stage.output.path));
    }
  }
}
