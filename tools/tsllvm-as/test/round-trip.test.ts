// Random modules must survive text and bitcode unchanged.
import { parseAssembly } from '@tsllvm/asm-parser';
import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import { constantInt, FieldType, MDKind, Module, printModule, schemaOf } from '@tsllvm/ir-core';
import { expect, test } from 'vitest';
import { Random } from './random.ts';

const SEEDS = Number(process.env.TSLLVM_SEEDS ?? 100);
const FLOATS = [
  ['half', 'H', 16],
  ['bfloat', 'R', 16],
  ['x86_fp80', 'K', 80],
  ['fp128', 'L', 128],
];
const hex = (value, width) =>
  value
    .toString(16)
    .toUpperCase()
    .padStart(width / 4, '0');

/** Writes modules line by line just as they should be printed, so the printer is held to more than itself. */
class Generator extends Random {
  lines = [];
  names = 0;

  name(sigil) {
    const id = this.names++;
    return sigil + this.pick([`v${id}`, `a.b-${id}`, `"${id}"`, `"x y${id}"`, `"\\E9\\22${id}"`]);
  }

  /** A type, and a maker of constants of it that are not zero. */
  integer() {
    const width = this.pick([2, 7, 8, 16, 32, 33, 64, 65, 128, 200]);
    return { text: `i${width}`, constant: () => `${BigInt.asIntN(width, this.bits(width) | 1n)}` };
  }

  float() {
    const [text, marker, width] = this.pick(FLOATS);
    // Sets the integer bit of an x86_fp80 and keeps its exponent ordinary.
    const bits = () =>
      width === 80 ? (BigInt(1 + this.below(0x7ffe)) << 64n) | (1n << 63n) | this.bits(63) : this.bits(width) | 1n;
    return { text, constant: () => `0x${marker}${hex(bits(), width)}` };
  }

  vectorOf(element) {
    const length = 2 + this.below(9);
    const lanes = () => this.list(length, (lane) => `${element.text} ${lane === 1 ? 'undef' : element.constant()}`);
    return {
      text: `<${length} x ${element.text}>`,
      constant: () => (this.below(2) ? `<${lanes().join(', ')}>` : `splat (${element.text} ${element.constant()})`),
    };
  }

  type(depth) {
    const typed = (member) => `${member.text} ${member.constant()}`;
    switch (this.below(depth === 0 ? 3 : 6)) {
      case 0:
        return this.integer();
      case 1:
        return this.float();
      case 2:
        return {
          text: 'ptr',
          constant: () => this.pick(['@anchor', `getelementptr inbounds (i8, ptr @anchor, i64 ${1 + this.below(99)})`]),
        };
      case 3:
        return this.vectorOf(this.below(2) ? this.integer() : this.float());
      case 4: {
        const element = this.type(depth - 1);
        const length = 1 + this.below(10);
        const constant = () =>
          element.text === 'i8'
            ? `c"${'\\80'.repeat(length)}"`
            : `[${this.list(length, () => typed(element)).join(', ')}]`;
        return { text: `[${length} x ${element.text}]`, constant };
      }
      default: {
        const members = this.list(1 + this.below(3), () => this.type(depth - 1));
        const [open, close] = this.pick([
          ['{ ', ' }'],
          ['<{ ', ' }>'],
        ]);
        return {
          text: open + members.map(({ text }) => text).join(', ') + close,
          constant: () => open + members.map(typed).join(', ') + close,
        };
      }
    }
  }

  alignment() {
    return `, align ${2 ** this.below(33)}`;
  }

  variable() {
    const type = this.type(2);
    const linkage = this.pick(['', 'private ', 'internal ', 'weak hidden ', 'linkonce_odr dso_local ']);
    const traits = this.maybe('thread_local(localexec) ') + this.maybe('unnamed_addr ') + this.maybe('addrspace(7) ');
    const rest = this.maybe(', section "s\\0A"') + this.maybe(this.alignment());
    this.lines.push(
      `${this.name('@')} = ${linkage}${traits}${this.pick(['global', 'constant'])} ${type.text} ${type.constant()}${rest}`,
    );
  }

  /** An instruction on `value`, whose result has the same type. */
  operation(kind, type, value) {
    const other = this.below(2) ? value : type.constant();
    const { text } = type;
    if (this.below(3) === 0) {
      return this.pick([
        `freeze ${text} ${value}`,
        `select i1 %flag, ${text} ${value}, ${text} ${other}`,
        `load ${this.maybe('volatile ')}${text}, ptr @anchor${this.alignment()}`,
        `${this.pick(['', 'tail ', 'notail '])}call ${this.maybe('fastcc ')}${text} @anchor(${text} ${this.maybe('noundef ')}${other})`,
        `call ${text} (ptr, ...) @anchor(ptr align 4 null, ${text} ${value}) [ "tag"(${text} ${other}) ]`,
      ]);
    }
    if (kind === 'float')
      return `${this.pick(['fadd', 'fmul', 'frem'])} ${this.pick(['', 'fast ', 'nnan afn '])}${text} ${value}, ${other}`;
    return `${this.pick(['add nuw', 'sub nsw', 'mul nuw nsw', 'lshr exact', 'or disjoint', 'xor', 'urem'])} ${text} ${value}, ${other}`;
  }

  /** A chain of loops, whose phis and branches refer forwards. */
  function() {
    const kind = this.pick(['integer', 'float']);
    const type = this.below(3) ? this[kind]() : this.vectorOf(this[kind]());
    const labels = this.list(3 + this.below(3), () => this.name(''));
    let value = this.name('%');
    this.lines.push(
      `define ${type.text} ${this.name('@')}(${type.text} ${value}, i1 zeroext %flag) {`,
      `${labels[0]}:`,
      `  br label %${labels[1]}`,
    );
    for (let index = 1; index + 1 < labels.length; index++) {
      const values = this.list(2 + this.below(6), () => this.name('%'));
      this.lines.push(`${labels[index]}:`);
      this.lines.push(
        `  ${values[0]} = phi ${type.text} [ ${value}, %${labels[index - 1]} ], [ ${values.at(-1)}, %${labels[index]} ]`,
      );
      for (let step = 1; step < values.length; step++)
        this.lines.push(`  ${values[step]} = ${this.operation(kind, type, values[this.below(step)])}`);
      this.lines.push(`  br i1 %flag, label %${labels[index]}, label %${labels[index + 1]}`);
      value = values.at(-1);
    }
    this.lines.push(`${labels.at(-1)}:`, `  ret ${type.text} ${value}`, '}');
  }

  module() {
    this.list(4, () => this.variable());
    this.list(3, () => this.function());
    return [...this.lines, 'declare void @anchor()'];
  }
}

const significantLines = (module) =>
  printModule(module)
    .split('\n')
    .map((line) => line.replace(/ *; .*/, ''))
    .filter((line) => line !== '' && !line.startsWith('source_filename'));

test('random code prints as it was written, before and after bitcode', () => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const lines = new Generator(seed).module();
    const module = parseAssembly(lines.join('\n'));
    expect(significantLines(module), `seed ${seed}`).toEqual(lines);
    expect(significantLines(readBitcode(writeBitcode(module))), `seed ${seed}`).toEqual(lines);
  }
});

/** Fields that are valid only in step with another, and the values that keep them so. */
const TIED_FIELDS = {
  bitWidth: 128,
  checksumKind: 1,
  checksum: 'sum',
  sourceLanguageName: 0,
  sourceLanguageVersion: 0,
  isUnsigned: false,
  fixedPointKind: 2,
  factor: 0,
  ptrAuthKey: 1,
  macinfoType: 3,
  enumKind: 1,
};

function randomField(random, context, field, nodes) {
  if (field.name in TIED_FIELDS) return TIED_FIELDS[field.name];
  switch (field.type) {
    case FieldType.String:
      return `s${random.below(1000)}"`;
    case FieldType.Node:
    case FieldType.Any:
    case FieldType.Bound:
      return random.pick(nodes);
    case FieldType.Size:
      return context.metadata.ofValue(constantInt(context.i64, random.bits(64) | 1n));
    case FieldType.Boolean:
      return random.below(2) === 0;
    case FieldType.Wide:
      return random.bits(field.name === 'atomGroup' ? 61 : 64);
    case FieldType.Flags:
      return random.below(256) << 2;
    case FieldType.Enumeration:
      return random.pick([...field.spelling.keywords.values()].filter((value) => value > 0 && value <= field.max));
    default:
      return field.min + random.below(Math.min(field.max, field.name === 'atomRank' ? 7 : field.max) - field.min);
  }
}

test('every field of every debug-info node survives text and bitcode', () => {
  for (let seed = 1; seed <= SEEDS / 5; seed++) {
    const random = new Random(seed);
    const module = new Module();
    const { metadata } = module.context;
    const nodes = random.list(4, (index) => metadata.tuple([metadata.string(`leaf ${index}`)]));
    const leaves = nodes.slice();
    for (let kind = MDKind.DIAssignID; kind <= MDKind.DISubroutineType; kind++) {
      const fields = schemaOf(kind).fields.map((field) => [
        field.name,
        randomField(random, module.context, field, leaves),
      ]);
      nodes.push(metadata.create(kind, Object.fromEntries(fields), true));
    }
    module.namedMetadata.set('nodes', nodes);
    const text = printModule(module);
    const parsed = parseAssembly(text, { verify: false });
    const contents = (list) =>
      list.map((node) => node.scalars.filter((_, slot) => slot !== node.schema.byName.get('bitWidth')?.slot));
    expect(contents(parsed.namedMetadata.get('nodes')), `seed ${seed}`).toEqual(contents(nodes));
    expect(significantLines(parsed), `seed ${seed}`).toEqual(significantLines(module));
    expect(significantLines(readBitcode(writeBitcode(module))), `seed ${seed}`).toEqual(significantLines(module));
  }
});
