// The lines of a trace: each instruction as it runs, indented by the depth of calls, with the value that it gave.

import {
  type BasicBlock,
  floatFormats,
  floatToNumber,
  formatFloatConstant,
  type Instruction,
  type IRFunction,
  type Module,
  PartPrinter,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { at, type Step } from './registers.ts';
import type { Operand, Scope } from './steps/scope.ts';

const MEMBERS_SHOWN = 16;
const NESTING_SHOWN = 4;
const INDENT_LIMIT = 40;

/** The shortest decimal that is this `float`. */
function formatFloat(value: number): string {
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(Number(value.toPrecision(9)));
}

export class Tracer {
  private readonly printer: PartPrinter;

  constructor(
    private readonly scope: Scope,
    module: Module,
    private readonly listener: (line: string) => void,
  ) {
    this.printer = new PartPrinter(module);
  }

  entryStep(fn: IRFunction, parameters: readonly Operand[]): Step {
    const name = this.printer.operand(fn);
    const names = fn.arguments.map((argument) => this.printer.operand(argument));
    return (frame) => {
      const values = parameters.map((parameter, index) => `${names[index]} = ${this.valueOf(frame, parameter)}`);
      this.emit(`${name}(${values.join(', ')})`);
    };
  }

  blockStep(block: BasicBlock): Step {
    const text = `${this.printer.operand(block).slice(1)}:`;
    return () => this.emit(text);
  }

  instructionStep(instruction: Instruction, value?: Operand): Step {
    // A switch takes several lines, and attachments say nothing of what happens.
    const printed = this.printer.value(instruction).replace(/\s*\n\s*/g, ' ');
    const text = `  ${printed.replace(/(, ![\w.]+ !\d+)+$/, '').trim()}`;
    if (value === undefined || value.type.isVoid) return () => this.emit(text);
    return (frame) => this.emit(`${text}  ; ${this.valueOf(frame, value)}`);
  }

  /** For a call, whose own line comes before the callee's. */
  resultStep(call: Instruction, result: Operand): Step {
    const name = this.printer.operand(call);
    return (frame) => this.emit(`  ; ${name} = ${this.valueOf(frame, result)}`);
  }

  private emit(text: string): void {
    this.listener('  '.repeat(Math.min(this.scope.machine.frame.depth - 1, INDENT_LIMIT)) + text);
  }

  private valueOf(frame: number, { type, slot }: Operand): string {
    return this.format(type, 32 * at(frame, slot), 0);
  }

  /** `position` counts bits from the first register. */
  private format(type: Type, position: number, nesting: number): string {
    const { scope } = this;
    if (type.isVector() || type.isAggregate()) {
      const shown = nesting < NESTING_SHOWN ? Math.min(type.elementCount, MEMBERS_SHOWN) : 0;
      const members = Array.from({ length: shown }, (_, index) => {
        const offset = type.isVector()
          ? index * scope.widthOf(type.element)
          : 8 * scope.layout.elementOffset(type, index);
        return this.format(type.elementAt(index), position + offset, nesting + 1);
      });
      const list = [...members, ...(shown < type.elementCount ? ['...'] : [])].join(', ');
      return type.isVector() ? `<${list}>` : type.kind === TypeKind.Struct ? `{ ${list} }` : `[${list}]`;
    }
    const width = scope.widthOf(type);
    const skipped = position % 64;
    const bits = scope.registers.read((position - skipped) / 32, skipped + width) >> BigInt(skipped);
    if (type.isPointer()) return bits === 0n ? 'null' : `0x${bits.toString(16)}`;
    if (!type.isFloatingPoint()) return width === 1 ? String(bits === 1n) : String(BigInt.asIntN(width, bits));
    const value = floatToNumber(type.format, bits);
    if (width > 64 || !Number.isFinite(value) || Object.is(value, -0))
      return formatFloatConstant(floatFormats[type.format], bits);
    return width === 64 ? String(value) : formatFloat(value);
  }
}
