// Variables as segments.

import { ConstantEmitter, type DataSink, inexpressible } from '@tsllvm/codegen';
import {
  type Constant,
  DiagnosticError,
  type GlobalValue,
  type GlobalVariable,
  UnnamedAddress,
  ValueKind,
} from '@tsllvm/ir-core';
import { ByteWriter, type Label, NO_LABEL } from '@tsllvm/object';
import { blockNumber, type ModuleContext } from '../context.ts';
import type { Fixup, Segment } from './model.ts';

const LARGEST_VARIABLE = 2 ** 31 - 1;

function isString({ isConstant, unnamedAddress, initializer, section }: GlobalVariable): boolean {
  return (
    isConstant &&
    section === '' &&
    unnamedAddress === UnnamedAddress.Global &&
    initializer!.kind === ValueKind.ConstantData &&
    initializer!.type.element.bitWidth === 8 &&
    initializer!.bytes.indexOf(0) === initializer!.bytes.length - 1
  );
}

export class DataWriter implements DataSink {
  readonly isText = false;
  readonly format = { name: 'WebAssembly' };
  private readonly constants: ConstantEmitter;
  /** By label: a global, or the number of a block. */
  private readonly targets: (GlobalValue | number)[] = [];
  private readonly labels = new Map<GlobalValue | number, Label>();
  private owner!: GlobalVariable;
  private out!: ByteWriter;
  private fixups: Fixup[] = [];
  /** They are written only if something follows, so a large variable of zeros costs nothing. */
  private pendingZeros = 0;

  constructor(private readonly context: ModuleContext) {
    const references = {
      inData: (global: GlobalValue): Label => this.labelOf(global),
      symbols: {
        blockAddress: (...block: Parameters<typeof blockNumber>): Label => this.labelOf(blockNumber(...block)),
      },
    };
    this.constants = new ConstantEmitter(this, context.module.dataLayout, references, 0);
  }

  private labelOf(target: GlobalValue | number): Label {
    if (!this.labels.has(target)) this.labels.set(target, this.targets.push(target) - 1);
    return this.labels.get(target)!;
  }

  segmentOf(variable: GlobalVariable): Segment {
    const { dataLayout } = this.context.module;
    const size = dataLayout.allocSize(variable.valueType);
    if (size > LARGEST_VARIABLE) throw new DiagnosticError(`@${variable.name} is too large for WebAssembly's memory`);
    this.owner = variable;
    this.out = new ByteWriter(16);
    this.fixups = [];
    this.pendingZeros = 0;
    this.constants.emit(variable.initializer!, variable);
    const name = this.context.nameOf(variable);
    const alignment = variable.alignment || dataLayout.variableAlignment(variable);
    const kind = variable.isConstant ? 'rodata' : this.out.length === 0 ? 'bss' : 'data';
    return {
      name,
      section: variable.section || `.${kind}.${name}`,
      alignment,
      size,
      bytes: this.out.view(),
      fixups: this.fixups,
      isString: alignment === 1 && isString(variable),
    };
  }

  /** What an alias stands for, which may be another alias. */
  resolve(aliasee: Constant, owner: GlobalValue): [target: GlobalValue, offset: number] {
    const { terms, offset } = this.constants.evaluate(aliasee, owner);
    const [label, count] = terms.entries().next().value ?? [NO_LABEL, 0];
    const target = this.targets[label];
    if (terms.size !== 1 || count !== 1 || typeof target === 'number')
      throw new DiagnosticError(`@${owner.name} is unsupported: it must stand for a symbol plus a constant`);
    return [target, Number(BigInt.asIntN(32, offset))];
  }

  zeros(count: number): void {
    this.pendingZeros += count;
  }

  private flushed(): ByteWriter {
    this.out.zeros(this.pendingZeros);
    this.pendingZeros = 0;
    return this.out;
  }

  bytes(bytes: Uint8Array): void {
    this.flushed().append(bytes);
  }

  integer(size: number, value: number | bigint): void {
    this.flushed().integer(size, value);
  }

  value(size: number, plusLabel: Label, minusLabel: Label, addend: number | bigint): void {
    const { context, owner } = this;
    const [plus, minus] = [this.targets[plusLabel], minusLabel === NO_LABEL ? 0 : this.targets[minusLabel]];
    if (typeof plus === 'number') {
      if (typeof minus !== 'number') throw inexpressible(owner, 'the distance from a symbol to a block');
      this.integer(size, BigInt(plus - minus) + BigInt(addend));
      return;
    }
    const target = context.referenceTo(plus, Number(addend) - (typeof minus === 'number' ? minus : 0));
    const isDistance = typeof minus !== 'number';
    const isPlain =
      size === 4 && (target.signature === null ? !isDistance || minus === owner : !isDistance && target.addend === 0);
    const isImported = context.isImportedVariable(plus)
      ? isDistance || size < 4
      : isDistance && context.isImportedVariable(minus);
    if (context.isComplete ? isImported : !isPlain)
      throw inexpressible(owner, `this use of @${plus.name} in WebAssembly`);
    this.fixups.push({ offset: this.flushed().length, size, target, minus: isDistance ? context.nameOf(minus) : null });
    this.out.zeros(size);
  }

  comment(): void {}

  symbol(): Label {
    return NO_LABEL;
  }
}
