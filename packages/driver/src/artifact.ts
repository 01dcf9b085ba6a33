import { writeBitcode } from '@tsllvm/bitcode';
import { readInput, readModule, writeOutput } from '@tsllvm/cli';
import { type Diagnostic, Module, printModule, textToBytes } from '@tsllvm/ir-core';
import type { DriverFile } from './types.ts';

/** A file on its way through the graph. What a tool in this process makes stays in memory until a program needs it. */
export class Artifact implements DriverFile {
  /** Planning names it once it knows whether the path ends there. */
  path: string;
  contents: Module | Uint8Array | string | undefined;
  readonly sources: DriverFile['sources'];

  constructor(
    path: string,
    readonly language: string,
    private readonly warn: (diagnostic: Diagnostic) => void,
    madeFrom: readonly Artifact[] = [],
  ) {
    this.path = path;
    this.sources = madeFrom.length === 0 ? [{ path, language }] : madeFrom.flatMap(({ sources }) => sources);
  }

  bytes(): Uint8Array {
    const { contents } = this;
    if (contents instanceof Module)
      return this.path.endsWith('.ll') ? textToBytes(printModule(contents)) : writeBitcode(contents);
    return typeof contents === 'string' ? textToBytes(contents) : (contents ?? readInput(this.path).bytes);
  }

  module(): Module {
    if (this.contents instanceof Module) return this.contents;
    const name = this.sources[0].path;
    return readModule({ name: name === '-' ? '<stdin>' : name, bytes: this.bytes() }, { report: this.warn });
  }

  save(): void {
    writeOutput(this.path, this.bytes());
  }
}
