// The directives for sections, symbols, data and call frames.

import { bytesToText } from '@tsllvm/ir-core';
import {
  BINDING_DIRECTIVES,
  CFI_DIRECTIVES,
  Cfi,
  CommonRelocation,
  conventionalSection,
  ELF,
  type Label,
  NO_LABEL,
  type ObjectFormat,
  PointerEncoding,
  pushWideLeb,
  SECTION_FLAG_LETTERS,
  SECTION_TYPE_NAMES,
  SectionFlag,
  type SectionSpec,
  SYMBOL_TYPE_NAMES,
  SymbolBinding,
  SymbolType,
  SymbolVisibility,
  VISIBILITY_DIRECTIVES,
} from '@tsllvm/object';
import type { Assembler } from './assembler.ts';
import { parseName } from './expressions.ts';
import { type Scanner, unescapeBytes } from './scanner.ts';

export type Directive = (assembler: Assembler, scanner: Scanner) => void;

const MAX_FILL_BYTES = 2 ** 28;
const MAX_ALIGNMENT = 2 ** 28;
const SECTION_NAME = /[^\s,]+/y;
const TYPE_NAME = /[@%#]?"?\w+"?/y;
const FLOAT = /[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?/iy;
const INTEGER_SIZES = {
  '.byte': 1,
  '.short .word .value .hword .2byte': 2,
  '.long .int .4byte': 4,
  '.quad .8byte': 8,
  '.octa': 16,
};
/** These say nothing that changes the object's code or data. */
const IGNORED = '.file .loc .ident .extern .addrsig .addrsig_sym .cfi_sections .arch .warning';

function keyOf(table: Readonly<Record<number, string | undefined>>, name: string): number | undefined {
  const entry = Object.entries(table).find(([, value]) => value === name);
  return entry && Number(entry[0]);
}

function each(action: Directive): Directive {
  return (assembler, scanner) => {
    while (!scanner.atEnd) {
      action(assembler, scanner);
      if (!scanner.accept(',')) break;
    }
  };
}

function name(scanner: Scanner): string {
  return parseName(scanner) ?? scanner.fail('expected a name');
}

function symbol({ out }: Assembler, scanner: Scanner): Label {
  return out.symbol(name(scanner));
}

function count({ expressions }: Assembler, scanner: Scanner, limit: number): number {
  const start = scanner.position;
  const value = expressions.absolute(scanner);
  return value >= 0 && value <= limit ? Number(value) : scanner.fail(`expected a number from 0 to ${limit}`, start);
}

/** Whether another argument follows that is not left blank. */
function hasArgument(scanner: Scanner): boolean {
  return scanner.accept(',') && scanner.peek() !== ',' && !scanner.atEnd;
}

function alignment(assembler: Assembler, scanner: Scanner): number {
  const bytes = count(assembler, scanner, MAX_ALIGNMENT);
  return bytes & (bytes - 1) ? scanner.fail('an alignment must be a power of two') : Math.max(bytes, 1);
}

function sectionName(scanner: Scanner): string {
  return scanner.peek() === '"' ? name(scanner) : (scanner.match(SECTION_NAME) ?? scanner.fail('expected a name'));
}

function typeName(scanner: Scanner): string {
  return scanner.match(TYPE_NAME)?.replace(/[@%#"]/g, '') ?? scanner.fail('expected a type');
}

function parseSection(assembler: Assembler, scanner: Scanner): SectionSpec {
  const { format } = assembler.out;
  if (format.parseSection !== undefined) return format.parseSection(scanner.rest());
  const section = { ...conventionalSection(sectionName(scanner)) };
  if (!scanner.accept(',')) return section;
  const letters = scanner.quoted() ?? scanner.fail('expected the flags, as a string');
  for (const letter of letters.replace(/[G?]/g, '')) {
    section.flags |=
      SECTION_FLAG_LETTERS.find(([known]) => known === letter)?.[1] ??
      scanner.fail(`unsupported section flag '${letter}'`);
  }
  if (scanner.accept(','))
    section.type =
      keyOf(SECTION_TYPE_NAMES, typeName(scanner).replace('unwind', 'progbits')) ??
      scanner.fail('unsupported section type');
  if (section.flags & SectionFlag.Merge) {
    scanner.expect(',');
    section.entrySize = count(assembler, scanner, MAX_ALIGNMENT);
  }
  if (letters.includes('G')) {
    scanner.expect(',');
    section.group = sectionName(scanner);
    section.isComdat = scanner.match(/,\s*comdat\b/y) !== undefined;
  } else if (letters.includes('?')) {
    section.group = assembler.out.section.group;
    section.isComdat = assembler.out.section.isComdat;
  }
  if (scanner.match(/,\s*unique\s*,/y)) section.unique = count(assembler, scanner, 2 ** 32) + 1;
  return section;
}

function emitInteger({ out, expressions }: Assembler, scanner: Scanner, size: number): void {
  const start = scanner.position;
  const value = expressions.parse(scanner);
  const { constant, terms, modifier } = value;
  if (terms.size === 0) {
    const fits =
      BigInt.asUintN(size * 8, constant) === constant ||
      BigInt.asIntN(size * 8, constant) === BigInt.asIntN(Math.max(size * 8, 64), constant);
    if (!fits) scanner.fail(`the value does not fit in ${size * 8} bits`, start);
    out.integer(size, constant);
    return;
  }
  const labels = [...terms.keys()];
  const [plus, minus] = [1, -1].map((wanted) => labels.find((label) => terms.get(label) === wanted));
  const addend = Number.isSafeInteger(Number(constant)) ? Number(constant) : constant;
  if (size > 8) scanner.fail('expected a number', start);
  if (labels.length === 2 && plus !== undefined && minus !== undefined) out.value(size, plus, minus, addend, modifier);
  else out.value(size, expressions.singleLabel(value, scanner), NO_LABEL, addend, modifier);
}

function emitLeb({ out, expressions }: Assembler, scanner: Scanner, isSigned: boolean): void {
  const { constant, terms } = expressions.parse(scanner);
  const [plus, minus] = [1, -1].map((wanted) => [...terms.keys()].find((label) => terms.get(label) === wanted));
  if (terms.size === 0) {
    const bytes: number[] = [];
    pushWideLeb(bytes, isSigned ? constant : BigInt.asUintN(64, constant), isSigned);
    out.writer.append(bytes);
  } else if (!isSigned && terms.size === 2 && constant === 0n && plus !== undefined && minus !== undefined)
    out.ulebDifference(plus, minus);
  else scanner.fail('expected a number, or the distance between two labels');
}

function emitString({ out }: Assembler, scanner: Scanner, isTerminated: boolean): void {
  do out.writer.append(unescapeBytes(scanner.quoted() ?? scanner.fail('expected a string')));
  while (scanner.peek() === '"');
  if (isTerminated) out.integer(1, 0);
}

function emitFloat({ out }: Assembler, scanner: Scanner, array: Float32Array | Float64Array): void {
  array[0] = Number(scanner.match(FLOAT) ?? scanner.fail('expected a number'));
  out.bytes(new Uint8Array(array.buffer));
}

function fill(assembler: Assembler, scanner: Scanner, repeats: number, size: number): void {
  const value = hasArgument(scanner) ? assembler.expressions.absolute(scanner) : 0n;
  if (value === 0n) assembler.out.zeros(repeats * size);
  else if (repeats * size > MAX_FILL_BYTES) scanner.fail('at most 256 MiB can be filled with anything but zeros');
  // Only the low four bytes of the value count.
  else
    for (let index = 0, word = Number(BigInt.asUintN(32, value)); index < repeats && size > 0; index++)
      assembler.out.integer(size, word);
}

function align(assembler: Assembler, scanner: Scanner, bytes: number): void {
  const filler = hasArgument(scanner) ? Number(assembler.expressions.absolute(scanner) & 0xffn) : undefined;
  assembler.out.alignWith(bytes, hasArgument(scanner) ? count(assembler, scanner, MAX_ALIGNMENT) : bytes, filler);
}

function common(assembler: Assembler, scanner: Scanner, isAlwaysLocal: boolean): void {
  const { out } = assembler;
  const label = symbol(assembler, scanner);
  scanner.expect(',');
  const size = count(assembler, scanner, Number.MAX_SAFE_INTEGER);
  const bytes = scanner.accept(',')
    ? out.format === ELF
      ? alignment(assembler, scanner)
      : 2 ** count(assembler, scanner, Math.log2(MAX_ALIGNMENT))
    : Math.min(2 ** Math.ceil(Math.log2(size || 1)), 16);
  if (!isAlwaysLocal && out.bindingOf(label) !== SymbolBinding.Local) {
    out.common(label, size, bytes);
    return;
  }
  const { section } = out;
  out.switchSection(out.format.section('.bss'));
  out.align(bytes);
  out.bind(label);
  out.setType(label, SymbolType.Object);
  out.setSize(label, size);
  out.zeros(size);
  out.switchSection(section);
}

function symbolType(scanner: Scanner): SymbolType {
  const spelled = typeName(scanner).toLowerCase().replace('stt_', '');
  const usual = {
    func: 'function',
    tls: 'tls_object',
    gnu_ifunc: 'gnu_indirect_function',
    gnu_unique_object: 'object',
  }[spelled];
  return keyOf(SYMBOL_TYPE_NAMES, usual ?? spelled) ?? scanner.fail('unsupported symbol type');
}

/** A directive whose first argument is a symbol. */
function aboutSymbol(action: (assembler: Assembler, scanner: Scanner, label: Label) => void): Directive {
  return (assembler, scanner) => {
    const label = symbol(assembler, scanner);
    scanner.accept(',');
    action(assembler, scanner, label);
  };
}

function frameDirective(directive: Cfi, operands: string): Directive {
  return (assembler, scanner) => {
    const values = Array.from(operands, (kind, index) => {
      if (index > 0) scanner.expect(',');
      if (kind !== 'o') return assembler.syntax.dwarfRegister(scanner) ?? count(assembler, scanner, 0xffff);
      return Number(BigInt.asIntN(32, assembler.expressions.absolute(scanner)));
    });
    assembler.out.cfi(directive, values[0] ?? 0, values.at(-1) ?? 0);
  };
}

function framePointer(method: 'setPersonality' | 'setExceptionTable'): Directive {
  return (assembler, scanner) => {
    const encoding = count(assembler, scanner, 0xff);
    if (encoding === PointerEncoding.Omitted) return;
    scanner.expect(',');
    assembler.out[method](encoding, symbol(assembler, scanner));
  };
}

export function buildDirectives(format: ObjectFormat): ReadonlyMap<string, Directive> {
  const directives = new Map<string, Directive>();
  const define = (names: string, directive: Directive): void => {
    for (const spelling of names.split(' ')) directives.set(spelling, directive);
  };
  define(IGNORED, (_, scanner) => scanner.rest());
  define('.error .err', (_, scanner) =>
    scanner.fail(bytesToText(unescapeBytes(scanner.quoted() ?? '.error was reached')), 0),
  );

  for (const section of ['.text', '.data', '.bss'])
    define(section, (assembler) => assembler.enter(assembler.out.format.section(section)));
  define('.section', (assembler, scanner) => assembler.enter(parseSection(assembler, scanner)));
  define('.pushsection', (assembler, scanner) => assembler.pushSection(parseSection(assembler, scanner)));
  define('.popsection', (assembler, scanner) => assembler.popSection(scanner));
  define('.previous', (assembler, scanner) =>
    assembler.enter(assembler.previousSection ?? scanner.fail('there is no previous section', 0)),
  );

  for (const [binding, spelling] of Object.entries(BINDING_DIRECTIVES)) {
    define(
      spelling.replace('.globl', '.globl .global'),
      each((assembler, scanner) => assembler.out.setBinding(symbol(assembler, scanner), Number(binding))),
    );
  }
  for (const [visibility, spelling] of Object.entries(VISIBILITY_DIRECTIVES)) {
    define(
      spelling,
      each((assembler, scanner) => assembler.out.setVisibility(symbol(assembler, scanner), Number(visibility))),
    );
  }
  define(
    '.type',
    aboutSymbol(({ out }, scanner, label) => out.setType(label, symbolType(scanner))),
  );
  define(
    '.symver',
    aboutSymbol(({ out }, scanner, label) => out.setVersionedName(label, scanner.rest().split(',')[0])),
  );
  define(
    '.size',
    aboutSymbol(({ out, expressions }, scanner, label) => {
      const size = expressions.parse(scanner);
      out.whenLaidOut(() => out.setSize(label, Number(expressions.resolve(size, scanner))));
    }),
  );
  define('.set .equ .equiv .eqv', ({ expressions }, scanner) => {
    const defined = name(scanner);
    scanner.expect(',');
    expressions.equate(defined, expressions.parse(scanner), scanner);
  });
  define('.comm', (assembler, scanner) => common(assembler, scanner, false));
  define('.lcomm', (assembler, scanner) => common(assembler, scanner, true));

  for (const [names, size] of Object.entries(INTEGER_SIZES))
    define(
      names,
      each((assembler, scanner) => emitInteger(assembler, scanner, size)),
    );
  define(
    '.uleb128',
    each((assembler, scanner) => emitLeb(assembler, scanner, false)),
  );
  define(
    '.sleb128',
    each((assembler, scanner) => emitLeb(assembler, scanner, true)),
  );
  define(
    '.ascii',
    each((assembler, scanner) => emitString(assembler, scanner, false)),
  );
  define(
    '.asciz .string',
    each((assembler, scanner) => emitString(assembler, scanner, true)),
  );
  define(
    '.float .single',
    each((assembler, scanner) => emitFloat(assembler, scanner, new Float32Array(1))),
  );
  define(
    '.double',
    each((assembler, scanner) => emitFloat(assembler, scanner, new Float64Array(1))),
  );
  define('.zero .skip .space', (assembler, scanner) => fill(assembler, scanner, count(assembler, scanner, 2 ** 40), 1));
  define('.fill', (assembler, scanner) =>
    fill(
      assembler,
      scanner,
      count(assembler, scanner, 2 ** 40),
      hasArgument(scanner) ? count(assembler, scanner, 8) : 1,
    ),
  );
  define('.nops', (assembler, scanner) => assembler.out.nops(count(assembler, scanner, MAX_FILL_BYTES)));
  define('.align .balign', (assembler, scanner) => align(assembler, scanner, alignment(assembler, scanner)));
  define('.p2align', (assembler, scanner) =>
    align(assembler, scanner, 2 ** count(assembler, scanner, Math.log2(MAX_ALIGNMENT))),
  );

  for (const [directive, [spelling, operands]] of Object.entries(CFI_DIRECTIVES)) {
    if (spelling.startsWith('.seh') && format.name !== 'COFF') continue;
    const single = frameDirective(Number(directive), operands);
    define(spelling, Number(directive) === Cfi.Escape ? each(single) : single);
  }
  define('.cfi_startproc', ({ out }) => out.beginFrame());
  define('.cfi_endproc', ({ out }) => out.endFrame());
  define('.cfi_personality', framePointer('setPersonality'));
  define('.cfi_lsda', framePointer('setExceptionTable'));
  if (format.name === 'COFF') defineForCoff(define);
  if (format.name === 'Mach-O') defineForMachO(define);
  return directives;
}

type Define = (names: string, directive: Directive) => void;

function defineForCoff(define: Define): void {
  define('.def .scl .type .endef .seh_startepilogue .seh_endepilogue', (_, scanner) => scanner.rest());
  define('.seh_proc', (assembler, scanner) => assembler.out.beginFrame(symbol(assembler, scanner)));
  define('.seh_endproc', ({ out }) => out.endFrame());
  const offset = (modifier: CommonRelocation): Directive =>
    each(({ out, expressions }, scanner) => {
      const value = expressions.parse(scanner);
      out.value(4, expressions.singleLabel(value, scanner), NO_LABEL, Number(value.constant), modifier);
    });
  define('.rva', offset(CommonRelocation.ImageRelative32));
  define('.secrel32', offset(CommonRelocation.SectionRelative32));
}

function defineForMachO(define: Define): void {
  const aboutEach = (action: (out: Assembler['out'], label: Label) => void): Directive =>
    each((assembler, scanner) => action(assembler.out, symbol(assembler, scanner)));
  define('.subsections_via_symbols .build_version .data_region .end_data_region', (_, scanner) => scanner.rest());
  define(
    '.private_extern',
    aboutEach((out, label) => {
      if (out.bindingOf(label) === undefined) out.setBinding(label, SymbolBinding.Global);
      out.setVisibility(label, SymbolVisibility.Hidden);
    }),
  );
  define(
    '.weak_definition .weak_reference',
    aboutEach((out, label) => out.setBinding(label, SymbolBinding.Weak)),
  );
  define(
    '.globl .global',
    aboutEach((out, label) => out.setBinding(label, out.bindingOf(label) ?? SymbolBinding.Global)),
  );
  define(
    '.no_dead_strip',
    aboutEach((out, label) => out.retain(label)),
  );
  define('.align', (assembler, scanner) => align(assembler, scanner, 2 ** count(assembler, scanner, 15)));
  const sections = {
    '.const': '.rodata',
    '.const_data': '.data.rel.ro',
    '.cstring': '.cstring',
    '.literal4': '.literal4',
    '.literal8': '.literal8',
    '.literal16': '.literal16',
  };
  for (const [spelling, section] of Object.entries(sections))
    define(spelling, (assembler) => assembler.enter(assembler.out.format.section(section)));
}
