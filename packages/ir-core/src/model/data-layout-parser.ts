import { DiagnosticError } from '../support/errors.ts';

/** In bytes. */
export interface Alignments {
  readonly abi: number;
  readonly preferred: number;
}

export interface PointerSpecification extends Alignments {
  readonly bits: number;
  readonly indexBits: number;
}

/** What a data layout string says, over LLVM's defaults. The tables are keyed by width in bits. */
export interface LayoutSpecification {
  isBigEndian: boolean;
  mangling: string;
  stackAlignment: number;
  aggregate: Alignments;
  nativeIntegerWidths: number[];
  readonly nonIntegral: number[];
  readonly addressSpaces: Record<'P' | 'A' | 'G', number>;
  readonly integers: Map<number, Alignments>;
  readonly floats: Map<number, Alignments>;
  readonly vectors: Map<number, Alignments>;
  readonly pointers: Map<number, PointerSpecification>;
}

function fail(message: string): never {
  throw new DiagnosticError(message);
}

function malformed(form: string): never {
  fail(`malformed specification, must be of the form "${form}"`);
}

function parseUnsigned(text: string, bits: number): number | null {
  return /^\d+$/.test(text) && Number(text) < 2 ** bits ? Number(text) : null;
}

function parseAddressSpace(text: string): number {
  if (text === '') fail('address space component cannot be empty');
  return parseUnsigned(text, 24) ?? fail('address space must be a 24-bit integer');
}

function parseSize(text: string, name = 'size'): number {
  if (text === '') fail(`${name} component cannot be empty`);
  return parseUnsigned(text, 24) || fail(`${name} must be a non-zero 24-bit integer`);
}

function parseAlignment(text: string, name: string, mayBeZero = false): number {
  if (text === '') fail(`${name} alignment component cannot be empty`);
  const bits = parseUnsigned(text, 16) ?? fail(`${name} alignment must be a 16-bit integer`);
  if (bits === 0) return mayBeZero ? 1 : fail(`${name} alignment must be non-zero`);
  if (bits < 8 || (bits & (bits - 1)) !== 0) fail(`${name} alignment must be a power of two times the byte width`);
  return bits / 8;
}

function parseAlignments([abiText, preferredText]: string[], mayBeZero = false): Alignments {
  const abi = parseAlignment(abiText, 'ABI', mayBeZero);
  const preferred = preferredText === undefined ? abi : parseAlignment(preferredText, 'preferred');
  if (preferred < abi) fail('preferred alignment cannot be less than the ABI alignment');
  return { abi, preferred };
}

function parsePointer(layout: LayoutSpecification, [head, ...fields]: string[]): void {
  if (fields.length < 2 || fields.length > 4) malformed('p[<n>]:<size>:<abi>[:<pref>[:<idx>]]');
  const [, letters, space] = /^([a-zA-Z]*)(.*?)(?:\([A-Za-z_]\w*\))?$/s.exec(head)!;
  for (const letter of letters)
    if (!'ue'.includes(letter)) fail(`'${letter}' is not a valid pointer specification flag`);
  const addressSpace = space === '' ? 0 : parseAddressSpace(space);
  if (addressSpace === 0 && letters !== '') fail('address space 0 cannot be unstable or have external state');
  const bits = parseSize(fields[0], 'pointer size');
  const alignments = parseAlignments(fields.slice(1));
  const indexBits = fields.length > 3 ? parseSize(fields[3], 'index size') : bits;
  if (indexBits > bits) fail('index size cannot be larger than the pointer size');
  if (letters !== '') layout.nonIntegral.push(addressSpace);
  layout.pointers.set(addressSpace, { ...alignments, bits, indexBits });
}

function parseItem(layout: LayoutSpecification, item: string): void {
  if (item === '') fail('empty specification is not allowed');
  const letter = item[0];
  const rest = item.slice(1);
  const fields = rest.split(':');
  if (item.startsWith('ni')) {
    if (fields[0] !== 'i' || fields.length < 2) malformed('ni:<address space>[:<address space>]...');
    for (const field of fields.slice(1))
      layout.nonIntegral.push(parseAddressSpace(field) || fail('address space 0 cannot be non-integral'));
    return;
  }
  switch (letter) {
    case 'i':
    case 'f':
    case 'v': {
      if (fields.length < 2 || fields.length > 3) malformed(`${letter}<size>:<abi>[:<pref>]`);
      const bits = parseSize(fields[0]);
      if (letter === 'i' && bits === 8 && parseAlignment(fields[1], 'ABI') !== 1) fail('i8 must be 8-bit aligned');
      ({ i: layout.integers, f: layout.floats, v: layout.vectors })[letter].set(bits, parseAlignments(fields.slice(1)));
      break;
    }
    case 'a':
      if (fields.length < 2 || fields.length > 3) malformed('a:<abi>[:<pref>]');
      if (!/^0*$/.test(fields[0])) fail('size must be zero');
      layout.aggregate = parseAlignments(fields.slice(1), true);
      break;
    case 'p':
      parsePointer(layout, fields);
      break;
    case 's':
      // The stack object alignments of LLVM before 3.5; ignored.
      break;
    case 'e':
    case 'E':
      if (rest !== '') fail("malformed specification, must be just 'e' or 'E'");
      layout.isBigEndian = letter === 'E';
      break;
    case 'n':
      layout.nativeIntegerWidths = fields.map((field) => parseSize(field));
      break;
    case 'S':
      if (rest === '') malformed('S<size>');
      layout.stackAlignment = parseAlignment(rest, 'stack natural');
      break;
    case 'F':
      if (rest === '') malformed('F<type><abi>');
      if (!'in'.includes(rest[0])) fail(`unknown function pointer alignment type '${rest[0]}'`);
      parseAlignment(rest.slice(1), 'ABI');
      break;
    case 'P':
    case 'A':
    case 'G':
      if (rest === '') malformed(`${letter}<address space>`);
      layout.addressSpaces[letter] = parseAddressSpace(rest);
      break;
    case 'm':
      if (!rest.startsWith(':') || rest.length < 2) malformed('m:<mangling>');
      if (!/^:[elomxwa]$/.test(rest)) fail('unknown mangling mode');
      layout.mangling = rest[1];
      break;
    default:
      fail(`unknown specifier '${letter}'`);
  }
}

function naturallyAligned(...widths: number[]): Map<number, Alignments> {
  return new Map(widths.map((bits) => [bits, { abi: Math.ceil(bits / 8), preferred: Math.ceil(bits / 8) }]));
}

export function parseLayout(text: string): LayoutSpecification {
  const layout: LayoutSpecification = {
    isBigEndian: false,
    mangling: '',
    stackAlignment: 0,
    aggregate: { abi: 1, preferred: 8 },
    nativeIntegerWidths: [],
    nonIntegral: [],
    addressSpaces: { P: 0, A: 0, G: 0 },
    integers: naturallyAligned(1, 8, 16, 32).set(64, { abi: 4, preferred: 8 }),
    floats: naturallyAligned(16, 32, 64, 128),
    vectors: naturallyAligned(64, 128),
    pointers: new Map([[0, { bits: 64, indexBits: 64, abi: 8, preferred: 8 }]]),
  };
  if (text !== '') for (const item of text.split('-')) parseItem(layout, item);
  return layout;
}
