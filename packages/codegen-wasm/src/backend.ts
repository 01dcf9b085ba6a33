// The steps for one function: select, stackify, assign locals, order the blocks, and nest them.

import { type Backend, type BackendJob, emptyBlock, type Legality, unsupported } from '@tsllvm/codegen';
import { DiagnosticError, type GlobalValue, type IRFunction, Opcode, reversePostOrder } from '@tsllvm/ir-core';
import type { Fragment, ObjectFile } from '@tsllvm/object';
import { changeInvokeToCall } from '@tsllvm/transforms';
import { ModuleContext } from './context.ts';
import { collectObject } from './module/collect.ts';
import { WasmUnit } from './module/linker.ts';
import { defineFunction, type WasmFunction, type WasmObject } from './module/model.ts';
import { writeObject } from './module/object-writer.ts';
import { writeAssembly } from './module/text-writer.ts';
import { selectFunction } from './select/function.ts';
import { WasmLegality } from './select/legality.ts';
import { orderBlocks } from './stack/block-order.ts';
import { assignLocals, numberLocals } from './stack/locals.ts';
import { stackify } from './stack/stackify.ts';
import { structure } from './stack/structure.ts';

/** Engines agree on these limits. */
const MOST_LOCALS = 50_000;
const LARGEST_BODY = 7_654_321;

function checkModule({ module }: BackendJob): void {
  const { dataLayout, ifuncs, inlineAssembly } = module;
  const refuse = (what: string): never => {
    throw new DiagnosticError(`${what} is not supported in WebAssembly`);
  };
  if (dataLayout.isBigEndian) refuse('a big-endian data layout');
  if (![32, 64].includes(dataLayout.pointerBits()) || dataLayout.indexBits() !== dataLayout.pointerBits())
    refuse(`a pointer of ${dataLayout.pointerBits()} bits with an index of ${dataLayout.indexBits()}`);
  if (inlineAssembly.trim() !== '') refuse('module-level assembly');
  if (ifuncs.length > 0) refuse(`ifunc @${ifuncs[0].name}`);
}

export class WasmBackend implements Backend {
  readonly isSequential = false;
  step = '';
  private readonly context: ModuleContext;
  private readonly legality: Legality;

  constructor(job: BackendJob) {
    checkModule(job);
    this.context = new ModuleContext(job);
    this.legality = new WasmLegality(this.context);
  }

  /** Nothing here can throw, so no landing pad is ever reached. */
  prepare(fn: IRFunction): void {
    if (fn.prefixData !== null || fn.prologueData !== null)
      throw unsupported('prefix or prologue data in WebAssembly', fn);
    if (fn.personality === null) return;
    for (const { last } of fn.blocks) if (last!.opcode === Opcode.Invoke) changeInvokeToCall(last!);
    const reachable = new Set(reversePostOrder(fn));
    for (const block of fn.blocks) if (!reachable.has(block)) emptyBlock(block);
  }

  legalityOf(): Legality {
    return this.legality;
  }

  compileFunction(fn: IRFunction, optimizes: boolean): WasmFunction {
    const { context } = this;
    const signature = context.parts.signatureOf(fn.functionType);
    this.step = 'select';
    const blocks = selectFunction(context, fn, optimizes);
    this.step = 'stackify and assign locals';
    stackify(blocks);
    const variables = assignLocals(blocks);
    this.step = 'structure and emit';
    const order = orderBlocks(blocks);
    const code = structure(order, signature.results.length > 0);
    const locals = numberLocals(variables.concat(order.label ?? []), signature.parameters.length, code);
    const { output, options } = context.job;
    const result = defineFunction(
      context.nameOf(fn),
      signature,
      { locals, code },
      output === 'assembly' || options.dump !== undefined,
    );
    options.dump?.('structuring', `${result.name}:\n${result.text}`);
    if (
      signature.parameters.length + locals.length > MOST_LOCALS ||
      result.bytes.length + 5 * result.holes.length > LARGEST_BODY
    )
      throw unsupported(`a body of more than ${MOST_LOCALS} locals or ${LARGEST_BODY} bytes in WebAssembly`, fn);
    return result;
  }

  symbolName(global: GlobalValue): string {
    return this.context.nameOf(global);
  }

  toObject(): ObjectFile {
    throw new DiagnosticError('WebAssembly cannot be loaded as machine code');
  }

  private collect(functions: readonly Fragment[]): WasmObject {
    return collectObject(this.context, functions as WasmFunction[]);
  }

  toUnit(functions: readonly Fragment[]): WasmUnit {
    return new WasmUnit(this.collect(functions));
  }

  finish(functions: readonly Fragment[]): Uint8Array | string[] {
    const { output } = this.context.job;
    if (output === 'module') return this.toUnit(functions).link().bytes;
    return (output === 'assembly' ? writeAssembly : writeObject)(this.collect(functions));
  }
}
