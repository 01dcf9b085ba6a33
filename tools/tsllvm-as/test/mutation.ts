import { parseAssembly } from '@tsllvm/asm-parser';
import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import { DiagnosticError, type Module, printModule } from '@tsllvm/ir-core';
import { Random } from './random.ts';

const TOKEN = /"[^"\n]*"|[%@!#$]?[-\w.]+|\s+|./gs;
const NUMBERS = [
  '0',
  '1',
  '-1',
  '2',
  '3',
  '64',
  '255',
  '65536',
  '2147483648',
  '4294967295',
  '4294967296',
  '18446744073709551615',
];
const TYPES = [
  'void',
  'label',
  'metadata',
  'token',
  'i1',
  'i8388608',
  'ptr',
  'x86_amx',
  'double',
  '{}',
  '[0 x i8]',
  '<vscale x 1 x i1>',
  '<4294967295 x i32>',
  'void ()',
  'target("a")',
];
const VALUES = ['undef', 'poison', 'zeroinitializer', 'null', 'none', '!{}', '!""', 'i32 0'];

const isType = (token) => /^(i\d+|ptr|float|double|half|void)$/.test(token);
/** Swapping tokens of one sort gets past the grammar, to the checks behind it. */
const sortOf = (token) =>
  isType(token)
    ? 'type'
    : /^-?\d/.test(token)
      ? 'number'
      : /^[a-z]/i.test(token)
        ? token.match(/^(DW_[A-Z]+|DI)?/)[0]
        : token[0];

function mutateTokens(random, tokens) {
  let at = random.below(tokens.length);
  while (at > 0 && /^[\s,=(){}:]/.test(tokens[at])) at--;
  const token = tokens[at] ?? '';
  const sort = sortOf(token);
  const alike = () => random.pick(tokens.filter((other) => sortOf(other) === sort)) ?? '';
  const extreme = () => random.pick(sort === 'type' ? TYPES : sort === 'number' ? NUMBERS : VALUES);
  switch (random.below(10)) {
    case 0:
      return tokens.toSpliced(at, 1 + random.below(4));
    case 1:
      return tokens.toSpliced(at, 0, random.pick(tokens), ' ');
    case 2:
      return tokens.toSpliced(at, 1, String.fromCharCode(random.below(256)));
    case 3: {
      const replacement = extreme();
      return tokens.map((other) => (other === token ? replacement : other));
    }
    case 4:
    case 5:
      return tokens.toSpliced(at, 1, extreme());
    default:
      return tokens.toSpliced(at, 1, alike());
  }
}

/** One of `sources`, which hold a byte a character, with a few changes. */
export function mutant(sources, seed) {
  const random = new Random(seed);
  let text = random.pick(sources).replace(/^;.*\n/gm, '');
  for (let count = 1 + random.below(2); count > 0; count--) {
    const lines = text.split('\n');
    const choice = random.below(16);
    if (choice === 0) text = text.slice(0, random.below(text.length));
    else if (choice === 1) text = lines.toSpliced(random.below(lines.length), 1).join('\n');
    else if (choice === 2) text = lines.toSpliced(random.below(lines.length), 0, random.pick(lines)).join('\n');
    else if (choice === 3)
      text = lines.toSpliced(random.below(lines.length), 0, lines.splice(random.below(lines.length), 1)[0]).join('\n');
    else text = mutateTokens(random, text.match(TOKEN) ?? []).join('');
  }
  return text;
}

/** Throws on anything but a diagnostic, and if what was accepted cannot be written and read again. */
export function outcomeOf(source) {
  let module: Module;
  try {
    module = parseAssembly(Buffer.from(source, 'latin1'));
  } catch (error) {
    if (error instanceof DiagnosticError) return 'refused';
    throw error;
  }
  parseAssembly(printModule(module));
  readBitcode(writeBitcode(module));
  return 'accepted';
}
