import {
  AssemblingStreamer,
  type AssemblyTarget,
  type FormatRules,
  integerModuleFlag,
  type OutputKind,
  type TargetSyntax,
} from '@tsllvm/codegen';
import type { Module } from '@tsllvm/ir-core';
import {
  AArch64Relocation,
  ELF,
  type Label,
  NO_LABEL,
  type ObjectFormat,
  type Streamer,
  TextStreamer,
  withAddend,
} from '@tsllvm/object';
import { encodeInstruction, FORMS, type Form, form, printInstruction } from './forms.ts';
import { AARCH64_OBJECT_TARGET } from './object-target.ts';
import { APPLE_MODIFIER_NAMES, MODIFIER_NAMES, Modifier, type SymbolReference } from './references.ts';
import { dwarfRegisterName } from './registers.ts';
import { AArch64Syntax } from './syntax.ts';

const GNU_PROPERTY_AARCH64_FEATURE_1_AND = 0xc0000000;
/** GNU as refuses an instruction of an extension that it has not been told of. This leaves no mark in the object. */
const PREAMBLE = '\t.arch\tarmv8.5-a+crypto+fp16+sha3\n';

/** Takes AArch64 instructions, to make either machine code or assembly text. */
export interface AArch64Streamer extends Streamer {
  /** `operands` has a number for each of the form's, but for its reference. */
  instruction(opcode: Form, operands: readonly number[], reference?: SymbolReference): void;
  /** A branch within the function. */
  branchTo(opcode: Form, operands: readonly number[], target: Label): void;
  /** Tells the linker that the next instruction calls the variable's descriptor. */
  markDescriptorCall(symbol: Label): void;
}

export class AArch64ObjectStreamer extends AssemblingStreamer implements AArch64Streamer {
  constructor(sourceName?: string, format: ObjectFormat = ELF) {
    super({ ...AARCH64_OBJECT_TARGET, format }, sourceName);
  }

  instruction(opcode: Form, operands: readonly number[], reference?: SymbolReference): void {
    const info = FORMS[opcode];
    let word = encodeInstruction(info, operands);
    if (reference !== undefined) {
      const [type, bits = 0] = info.relocations![reference.modifier]!;
      this.fixup(this.writer.length, 4, type, reference.symbol, NO_LABEL, reference.addend);
      word |= bits;
    }
    this.writer.integer(4, word);
  }

  branchTo(opcode: Form, operands: readonly number[], target: Label): void {
    this.branch(encodeInstruction(FORMS[opcode], operands), target);
  }

  markDescriptorCall(symbol: Label): void {
    this.fixup(this.writer.length, 4, AArch64Relocation.TlsDescCall, symbol, NO_LABEL, 0);
  }

  protected isReserved(): boolean {
    return false;
  }

  protected createSyntax(): TargetSyntax {
    return new AArch64Syntax(this);
  }
}

class AArch64TextStreamer extends TextStreamer implements AArch64Streamer {
  protected readonly commentMark = '//';

  instruction(opcode: Form, operands: readonly number[], reference?: SymbolReference): void {
    this.line(printInstruction(FORMS[opcode], operands, reference && this.spellReference(opcode, reference)));
  }

  private spellReference(opcode: Form, { symbol, modifier, addend }: SymbolReference): string {
    const name = this.spell(symbol);
    if (this.format === ELF) return (modifier ? `:${MODIFIER_NAMES[modifier]}:` : '') + withAddend(name, addend);
    const isNamed = modifier !== Modifier.None || opcode === form('adrp', 'x, page21');
    return withAddend(isNamed ? `${name}@${APPLE_MODIFIER_NAMES[modifier]}` : name, addend);
  }

  branchTo(opcode: Form, operands: readonly number[], target: Label): void {
    this.line(printInstruction(FORMS[opcode], operands, this.spell(target)));
  }

  markDescriptorCall(symbol: Label): void {
    this.line(`.tlsdesccall\t${this.spell(symbol)}`);
  }

  protected isReserved(): boolean {
    return false;
  }

  protected modifierSuffix(): string {
    return '';
  }

  protected dwarfRegisterName(register: number): string {
    return dwarfRegisterName(register);
  }

  assembly(source: string): void {
    if (source.trim() === '') return;
    this.line('// begin inline assembly');
    this.line(source.trim());
    if (/\.(arch|cpu)\b/.test(source)) this.line(PREAMBLE.trim());
    this.line('// end inline assembly');
    this.forgetSection();
  }
}

/** What the module emitter needs to write AArch64 objects or assembly text. */
export function aarch64Assembly(
  output: OutputKind,
  format: ObjectFormat = ELF,
  rules?: FormatRules,
): AssemblyTarget<AArch64Streamer> {
  const out = output === 'object' ? new AArch64ObjectStreamer(undefined, format) : new AArch64TextStreamer(format);
  return {
    out,
    object: { ...AARCH64_OBJECT_TARGET, format },
    rules,
    preamble: PREAMBLE,
    functionAlignment: 4,
    instructionAlignment: 4,
    hasLargeSections: false,
    threadLocalOffsetModifier: format === ELF ? undefined : Modifier.None,
    stubModifier: Modifier.None,
    writePatchableNops(count: number): void {
      for (let done = 0; done < count; done++) out.instruction(form('nop'), []);
    },
    hardeningProperty(module: Module): [number, number] {
      const bits = ['branch-target-enforcement', 'sign-return-address', 'guarded-control-stack'].reduce(
        (sum, flag, bit) => (integerModuleFlag(module, flag) === 0 ? sum : sum | (1 << bit)),
        0,
      );
      return [GNU_PROPERTY_AARCH64_FEATURE_1_AND, bits];
    },
  };
}
