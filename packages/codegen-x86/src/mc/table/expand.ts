// Turns an entry of the instruction table into forms. An entry is
//
//     shared words| operands: words; operands: words; ...
//
// Operands come in Intel order. `=` marks one that is written, `+` one that is read and written. Then its kind:
//
//     r x y    a general, XMM or YMM register; upper case where it is encoded in ModRM.rm
//     v        x, and in VEX encoding also y: a form for each
//     m        memory; `rm`, `xm`, `ym` and `vm` give a register form and a memory form
//     i s      an immediate; a byte that is sign-extended
//     l k      the target of a branch; a condition, added to the opcode
//     f g      an x87 register; a segment register
//     a c d    only the accumulator, CL or DX
//     t z 1    only the top of the x87 stack, XMM0, or the number 1
//
// Then its width in bits, or a letter that gives a form for each width, with its prefix: B (8 to 64, where the byte
// form has the opcode's lowest bit clear), V (16 to 64) or Y (32 and 64). `L` is the vector length, and `/2` half of
// that. Registers fill ModRM.reg, VEX.vvvv and an immediate byte in turn, unless `@v` pins one to VEX.vvvv.
//
// The words are the bytes of the encoding, `/N` for an opcode extension, `+r` for a register in the opcode, the keys
// of `FLAG_WORDS`, the names of features, and:
//
//     att= intel=   its name in that syntax, where `*` is the mnemonic and `%` the suffix for the width
//     use= def=     implicit registers
//     wide=         the feature that the 256-bit form needs
//     index=        the width of a gather's index register
//     unaligned     a 128-bit SSE operand may be unaligned
//     narrows       AT&T syntax needs a suffix to tell the width of the memory operand

import { FEATURE_NAMES, Feature } from '../features.ts';
import {
  FormFlag,
  type FormInfo,
  NO_OPERAND,
  NOT_FIXED,
  type OperandInfo,
  OperandKind,
  OperandRole,
} from '../form-info.ts';
import { Register } from '../registers.ts';

export enum Family {
  Integer,
  X87,
  Sse,
  /** The VEX twin of an SSE entry: a first operand that is read and written becomes two. */
  VexTwin,
  Vex,
}

const FLAG_WORDS: Readonly<Record<string, FormFlag>> = {
  flags: FormFlag.WritesFlags,
  readsflags: FormFlag.ReadsFlags,
  load: FormFlag.Loads,
  store: FormFlag.Stores,
  effect: FormFlag.SideEffects,
  commute: FormFlag.Commutes,
  aligned: FormFlag.NeedsAlignment,
  nofold: FormFlag.NoFold,
  vex: FormFlag.Vex,
  w: FormFlag.RexW,
  l: FormFlag.VexL,
  o16: FormFlag.Word,
  indirect: FormFlag.Indirect,
  compact: FormFlag.Compact,
};

// biome-ignore format: a table
const IMPLICIT_REGISTERS: Readonly<Record<string, Register>> = {
  ax: Register.Rax, cx: Register.Rcx, dx: Register.Rdx, bx: Register.Rbx, sp: Register.Rsp, bp: Register.Rbp,
  si: Register.Rsi, di: Register.Rdi, 11: Register.R11, xmm0: Register.Xmm0,
};

/** For each letter: the kind, and the one value allowed. */
// biome-ignore format: a table
const LETTERS: Readonly<Record<string, readonly [OperandKind, number]>> = {
  r: [OperandKind.Gpr, NOT_FIXED], a: [OperandKind.Gpr, Register.Rax], c: [OperandKind.Gpr, Register.Rcx],
  d: [OperandKind.Gpr, Register.Rdx], x: [OperandKind.Vector, NOT_FIXED], y: [OperandKind.Vector, NOT_FIXED],
  z: [OperandKind.Vector, Register.Xmm0], f: [OperandKind.X87, NOT_FIXED], t: [OperandKind.X87, Register.St0],
  g: [OperandKind.Segment, NOT_FIXED], m: [OperandKind.Memory, NOT_FIXED], i: [OperandKind.Immediate, NOT_FIXED],
  s: [OperandKind.Immediate, NOT_FIXED], 1: [OperandKind.Immediate, 1], l: [OperandKind.Target, NOT_FIXED],
  k: [OperandKind.Condition, NOT_FIXED],
};

const WIDTHS: Readonly<Record<string, readonly number[]>> = { B: [8, 16, 32, 64], V: [16, 32, 64], Y: [32, 64] };
const ONE_WIDTH = [0];
export const SIZE_SUFFIXES: Readonly<Record<number, string>> = { 8: 'b', 16: 'w', 32: 'l', 64: 'q' };

interface OperandPattern {
  role: OperandRole;
  letter: string;
  mayBeMemory: boolean;
  inRm: boolean;
  inVvvv: boolean;
  width: string;
}

interface Line {
  patterns: OperandPattern[];
  bytes: number[];
  flags: number;
  features: Feature;
  /** The other words, by what precedes their `=`. */
  settings: Map<string, string>;
}

function parseOperand(text: string): OperandPattern {
  const [, role, letter, memory, width, pin] = /([=+]?)(\S)(m?)([^@\s]*)(@v)?/.exec(text)!;
  const lower = letter.toLowerCase();
  return {
    role: role === '=' ? OperandRole.Def : role === '+' ? OperandRole.UseDef : OperandRole.Use,
    letter: lower,
    mayBeMemory: memory !== '',
    inRm: memory !== '' || lower !== letter || letter === 'm' || letter === 'f',
    inVvvv: pin !== undefined,
    width,
  };
}

function parseLine(text: string, shared: string, family: Family): Line {
  const colon = text.indexOf(':');
  const operands = text.slice(0, colon).trim();
  const patterns = operands === '' ? [] : operands.split(',').map(parseOperand);
  const line: Line = { patterns, bytes: [], flags: 0, features: Feature.None, settings: new Map() };
  for (const word of `${shared} ${text.slice(colon + 1)}`.match(/\S+/g)!) {
    if (word in FLAG_WORDS) line.flags |= FLAG_WORDS[word];
    else if (word[0] === '/') line.settings.set('/', word[1]);
    else if (word.length === 2 && word !== '+r') line.bytes.push(Number.parseInt(word, 16));
    else if (FEATURE_NAMES.has(word)) line.features |= FEATURE_NAMES.get(word)!;
    else line.settings.set(word.split('=')[0], word.slice(word.indexOf('=') + 1));
  }
  if (family === Family.X87) line.flags |= FormFlag.SideEffects;
  if (family >= Family.VexTwin) {
    line.flags |= FormFlag.Vex;
    line.features |= Feature.Avx;
  }
  const first = patterns[0];
  if (family === Family.VexTwin && first?.role === OperandRole.UseDef) {
    // With an opcode extension the result goes in VEX.vvvv; otherwise the first source does.
    const hasExtension = line.settings.has('/');
    patterns[0] = { ...first, role: OperandRole.Use, inRm: hasExtension, inVvvv: !hasExtension };
    patterns.unshift({ ...first, role: OperandRole.Def, inRm: first.inRm && !hasExtension });
  }
  return line;
}

function registerMask(names: string | undefined): number {
  return names?.split(',').reduce((mask, name) => mask | (1 << IMPLICIT_REGISTERS[name]), 0) ?? 0;
}

function operandBits({ width }: OperandPattern, letter: string, familyBits: number, vectorBits: number): number {
  if (letter === 'x' || letter === 'z') return 128;
  if (letter === 'y') return 256;
  if (width in WIDTHS) return letter === 'i' ? Math.min(familyBits, 32) : familyBits;
  if (width[0] === '/') return vectorBits / Number(width[1]);
  return width === 'L' || (width === '' && letter === 'm') ? vectorBits : Number(width);
}

function buildForm(
  mnemonic: string,
  family: Family,
  line: Line,
  bits: number,
  vectorBits: number,
  inMemory: boolean,
): FormInfo {
  const { patterns, bytes, settings } = line;
  let { flags, features } = line;
  if (bits === 16) flags |= FormFlag.Word;
  if (bits === 64) flags |= FormFlag.RexW;

  const operands: OperandInfo[] = [];
  let [shape, size, secondSize, memoryBytes, byteOperands] = ['', -1, 0, 0, 0];
  let regOperand = NO_OPERAND;
  let rmOperand = NO_OPERAND;
  let vvvvOperand = NO_OPERAND;
  let opcodeOperand = NO_OPERAND;
  let immediateOperand = NO_OPERAND;
  for (let index = 0; index < patterns.length; index++) {
    const pattern = patterns[index];
    let letter = inMemory && pattern.mayBeMemory ? 'm' : pattern.letter;
    if (letter === 'v') letter = vectorBits === 256 ? 'y' : 'x';
    const kind = LETTERS[letter][0];
    const fixed = LETTERS[letter][1];
    const width = operandBits(pattern, letter, bits, vectorBits);
    operands.push({ kind, role: pattern.role, bits: width, fixed });
    shape += letter;
    if (width === 256) flags |= FormFlag.VexL;
    if (letter === 's') flags |= FormFlag.SignedByte;
    if (letter === 'r' && width === 8) byteOperands |= 1 << index;
    if (letter === 'r' || letter === 'a' || letter === 'm') {
      if (size < 0) size = width;
      else secondSize ||= width;
    }
    if (letter === 'm' && width > 0) {
      memoryBytes = width / 8;
      if (pattern.role & OperandRole.Use) flags |= FormFlag.Loads;
      if (pattern.role & OperandRole.Def) flags |= FormFlag.Stores;
    }

    if (fixed !== NOT_FIXED || kind === OperandKind.Condition) continue;
    if (kind === OperandKind.Immediate || kind === OperandKind.Target) immediateOperand = index;
    else if (pattern.inRm) rmOperand = index;
    else if (settings.has('+r')) opcodeOperand = index;
    else if (regOperand === NO_OPERAND && !pattern.inVvvv && !settings.has('/')) regOperand = index;
    else if (vvvvOperand === NO_OPERAND) vvvvOperand = index;
    else immediateOperand = index;
  }
  if (family === Family.Sse && memoryBytes === 16 && !settings.has('unaligned')) flags |= FormFlag.NeedsAlignment;
  if (memoryBytes === 0) flags &= ~FormFlag.NeedsAlignment;
  if (flags & FormFlag.VexL) features |= FEATURE_NAMES.get(settings.get('wide') ?? 'avx')!;

  let at = 0;
  const prefix = bytes[0] === 0x66 || bytes[0] === 0xf2 || bytes[0] === 0xf3 ? bytes[at++] : 0;
  const map = bytes[at] !== 0x0f ? 0 : bytes[at + 1] === 0x38 ? 2 : bytes[at + 1] === 0x3a ? 3 : 1;
  at += Math.min(map, 2);

  let attName = settings.get('att') ?? (family === Family.Integer && bits !== 0 ? '*%' : '*');
  if (inMemory && family === Family.VexTwin && settings.has('narrows')) attName += vectorBits === 256 ? 'y' : 'x';
  return {
    mnemonic,
    shape,
    operands,
    size: Math.max(size, 0),
    secondSize,
    flags,
    features,
    implicitUses: registerMask(settings.get('use')),
    implicitDefs: registerMask(settings.get('def')),
    memoryBytes,
    vectorIndexBits: Number(settings.get('index') ?? 0),
    attName: attName.replace('*', mnemonic).replace('%', SIZE_SUFFIXES[bits]),
    intelName: settings.get('intel') ?? mnemonic,
    prefix,
    map,
    opcode: bits === 8 ? bytes[at] & ~1 : bytes[at],
    postbyte: at + 1 < bytes.length ? bytes[at + 1] : -1,
    extension: Number(settings.get('/') ?? 0),
    regOperand,
    rmOperand,
    vvvvOperand,
    opcodeOperand,
    immediateOperand,
    conditionOperand: shape.indexOf('k'),
    memoryOperand: shape.indexOf('m'),
    byteOperands,
    alternatives: [],
  };
}

/** Whether `other` encodes the same instruction as `form`, at least for some operands. */
function isAlternative(other: FormInfo, form: FormInfo): boolean {
  if (!(other.flags & FormFlag.Compact) && other.shape !== form.shape) return false;
  if (other.size !== form.size || other.operands.length !== form.operands.length) return false;
  if (form.vectorIndexBits !== other.vectorIndexBits) return false;
  return other.operands.every(({ kind, bits }, index) => {
    const operand = form.operands[index];
    return kind === operand.kind && (bits === operand.bits || (kind === OperandKind.Immediate && bits < operand.bits));
  });
}

/** The forms of one entry. A line that repeats the operands of an earlier one becomes its alternative. */
export function expandEntry(mnemonic: string, entry: string, family: Family): FormInfo[] {
  const bar = entry.indexOf('|');
  const forms: FormInfo[] = [];
  const add = (form: FormInfo): void => {
    const principal = forms.find((earlier) => isAlternative(form, earlier));
    if (principal) principal.alternatives.push(form);
    else forms.push(form);
  };
  for (const text of entry.slice(bar + 1).split(';')) {
    const line = parseLine(text, entry.slice(0, Math.max(bar, 0)), family);
    const { patterns } = line;
    const isVex = family >= Family.VexTwin;
    if (!isVex && patterns[0]?.letter === 'y') continue;
    const widths = WIDTHS[patterns.find(({ width }) => width in WIDTHS)?.width ?? ''] ?? ONE_WIDTH;
    const longest = isVex && patterns.some(({ letter }) => letter === 'v') ? 256 : 128;
    const hasMemoryForm = patterns.some(({ mayBeMemory }) => mayBeMemory);
    for (const bits of widths) {
      for (let vectorBits = 128; vectorBits <= longest; vectorBits += 128) {
        add(buildForm(mnemonic, family, line, bits, vectorBits, false));
        if (hasMemoryForm) add(buildForm(mnemonic, family, line, bits, vectorBits, true));
      }
    }
  }
  return forms;
}
