import { AssemblingStreamer, type AssemblyTarget, type FormatRules, type TargetSyntax } from '@tsllvm/codegen';
import type { Module } from '@tsllvm/ir-core';
import {
  CommonRelocation,
  ELF,
  type Label,
  NO_LABEL,
  type ObjectFile,
  type ObjectFormat,
  TextStreamer,
  X86Relocation,
} from '@tsllvm/object';
import { moduleSettingsOf } from '../attributes.ts';
import { X86Syntax } from './assembler/syntax.ts';
import { encodeInstruction } from './encoder.ts';
import { form } from './forms.ts';
import { type AssemblySyntax, Modifier, X86Instruction, type X86Streamer } from './instruction.ts';
import { ALWAYS, X86_OBJECT_TARGET } from './object-target.ts';
import { type LabelSpeller, modifierSuffix, printInstruction } from './printer.ts';
import { CONDITION_NAMES, type Condition, registerFromDwarf, registerName } from './registers.ts';

const GNU_PROPERTY_X86_FEATURE_1_AND = 0xc0000002;
const TLS_RESOLVER = '__tls_get_addr';
/** What a debugger is told of a thread-local variable: its offset, or on Mach-O its descriptor. */
const THREAD_LOCAL_OFFSETS = {
  ELF: Modifier.DtpOff,
  COFF: CommonRelocation.SectionRelative32,
  'Mach-O': Modifier.None,
};
const SYNTAX_DIRECTIVES = { att: '.att_syntax', intel: '.intel_syntax noprefix' };

/** The registers and operators of Intel syntax, those that we never use included. */
const INTEL_KEYWORD = new RegExp(
  '^([re]?([abcd]x|[sd]i|[sb]p|i[pz])|[abcd](x?l|h)|([sd]i|[sb]p)l|r\\d+[bwd]?|([xyzt]?mm|[cdt]r|db|k|bnd)\\d+|[c-gs]s|st|flat' +
    '|byte|[dfqo]?word|tbyte|[xyz]?mmword|near|far|short|ptr|offset|and|or|xor|not|mod|sh[lr]|eq|ne|[lg][te])$',
  'i',
);

class X86ObjectStreamer extends AssemblingStreamer implements X86Streamer {
  constructor(format: ObjectFormat, sourceName?: string) {
    super({ ...X86_OBJECT_TARGET, format }, sourceName);
  }

  instruction(instruction: X86Instruction): void {
    encodeInstruction(this, instruction);
  }

  jump(target: Label): void {
    this.branch(ALWAYS, target);
  }

  jumpIf(condition: Condition, target: Label): void {
    this.branch(condition, target);
  }

  threadLocalAddress(symbol: Label, avoidsStub: boolean): void {
    const start = this.writer.length;
    const call = avoidsStub ? [0x66, 0x48, 0xff, 0x15] : [0x66, 0x66, 0x48, 0xe8];
    this.writer.append([0x66, 0x48, 0x8d, 0x3d, 0, 0, 0, 0, ...call, 0, 0, 0, 0]);
    this.fixup(start + 4, 4, X86Relocation.TlsGd, symbol, NO_LABEL, -4);
    const type = avoidsStub ? X86Relocation.GotPcRelX : X86Relocation.Plt32;
    this.fixup(start + 12, 4, type, this.symbol(TLS_RESOLVER), NO_LABEL, -4);
  }

  protected isReserved(name: string): boolean {
    return INTEL_KEYWORD.test(name);
  }

  protected createSyntax(): TargetSyntax {
    return new X86Syntax(this);
  }
}

class X86TextStreamer extends TextStreamer implements X86Streamer, LabelSpeller {
  protected readonly commentMark: string = this.format.name === 'Mach-O' ? '##' : '#';
  private readonly isIntel: boolean;

  constructor(
    format: ObjectFormat,
    private readonly syntax: AssemblySyntax,
  ) {
    super(format);
    this.isIntel = syntax === 'intel';
  }

  protected isReserved(name: string): boolean {
    return this.isIntel && INTEL_KEYWORD.test(name);
  }

  protected modifierSuffix(modifier: Modifier): string {
    return modifierSuffix(modifier);
  }

  protected dwarfRegisterName(register: number): string {
    return (this.isIntel ? '' : '%') + registerName(registerFromDwarf(register), 64);
  }

  instruction(instruction: X86Instruction): void {
    if (this.format !== ELF) this.dropElfModifiers(instruction);
    this.line(printInstruction(instruction, this, this.isIntel));
  }

  /** Elsewhere a call finds its stub unasked, and COFF has no global offset table. */
  private dropElfModifiers(instruction: X86Instruction): void {
    if (instruction.immediateModifier === Modifier.Plt) instruction.immediateModifier = Modifier.None;
    if (instruction.modifier !== Modifier.GotPcRel || this.format.name !== 'COFF') return;
    instruction.symbol = this.pointerSlot(instruction.symbol);
    instruction.modifier = Modifier.None;
  }

  jump(target: Label): void {
    this.line(`jmp\t${this.spell(target)}`);
  }

  jumpIf(condition: Condition, target: Label): void {
    this.line(`j${CONDITION_NAMES[condition]}\t${this.spell(target)}`);
  }

  threadLocalAddress(symbol: Label, avoidsStub: boolean): void {
    const argument = this.spell(symbol) + modifierSuffix(Modifier.TlsGd);
    this.line('.byte\t0x66');
    this.line(this.isIntel ? `lea\trdi, [rip + ${argument}]` : `leaq\t${argument}(%rip), %rdi`);
    this.line(avoidsStub ? '.byte\t0x66, 0x48' : '.byte\t0x66, 0x66, 0x48');
    const entry = this.isIntel ? `qword ptr [rip + ${TLS_RESOLVER}@GOTPCREL]` : `*${TLS_RESOLVER}@GOTPCREL(%rip)`;
    this.line(`call\t${avoidsStub ? entry : `${TLS_RESOLVER}@PLT`}`);
  }

  assembly(source: string, isIntel: boolean): void {
    if (source.trim() === '') return;
    this.line(`${this.commentMark} begin inline assembly`);
    if (isIntel !== this.isIntel) this.line(SYNTAX_DIRECTIVES[isIntel ? 'intel' : 'att']);
    this.line(source.trim());
    if (isIntel !== this.isIntel || source.includes('_syntax')) this.line(SYNTAX_DIRECTIVES[this.syntax]);
    this.line(`${this.commentMark} end inline assembly`);
    this.forgetSection();
  }
}

/** What the module emitter needs to write x86-64 objects, or assembly text in the given syntax. */
export function x86Assembly(
  output: AssemblySyntax | 'object',
  format: ObjectFormat = ELF,
  rules?: FormatRules,
): AssemblyTarget<X86Streamer> {
  const out = output === 'object' ? new X86ObjectStreamer(format) : new X86TextStreamer(format, output);
  return {
    out,
    object: { ...X86_OBJECT_TARGET, format },
    rules,
    preamble: output === 'intel' ? `\t${SYNTAX_DIRECTIVES.intel}\n` : '',
    functionAlignment: 16,
    instructionAlignment: 1,
    hasLargeSections: true,
    threadLocalOffsetModifier: THREAD_LOCAL_OFFSETS[format.name],
    stubModifier: format === ELF ? Modifier.Plt : Modifier.None,
    writePatchableNops(count: number): void {
      const nop = new X86Instruction().reset(form('nop'));
      for (let done = 0; done < count; done++) out.instruction(nop);
    },
    hardeningProperty(module: Module): [number, number] {
      const { tracksBranches, hasShadowStack } = moduleSettingsOf(module);
      return [GNU_PROPERTY_X86_FEATURE_1_AND, (tracksBranches ? 1 : 0) | (hasShadowStack ? 2 : 0)];
    },
  };
}

/** Assembles a whole file. It starts in AT&T syntax. */
export function assemble(source: string, sourceName = '<assembly>', format: ObjectFormat = ELF): ObjectFile {
  return new X86ObjectStreamer(format, sourceName).assembleFile(source);
}
