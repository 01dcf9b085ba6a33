const TOKEN = /<\d+ x \w+>|"[^"\n]*"|[%@!#$]?[-\w.]+|\s+|./gs;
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
  'void | label | metadata | token | x86_amx | void () | target("a") | <vscale x 1 x i1>',
  'i1 | i3 | i8 | i24 | i64 | i65 | i128 | i129 | i1000 | i4096 | i65536 | i8388608',
  'half | bfloat | float | double | x86_fp80 | fp128 | ppc_fp128',
  'ptr | ptr addrspace(1) | ptr addrspace(256) | ptr addrspace(270) | ptr addrspace(16777215)',
  '{} | { {}, [0 x i8] } | <{ i1, i65 }> | { <3 x i1>, x86_fp80 } | [0 x i8] | [40 x half] | [100000 x i8]',
  '[3000000000 x i8] | [4294967296 x {}] | [4611686018427387904 x i64] | [0 x [1000000000 x i8]]',
  '<1 x i1> | <3 x i1> | <65 x i1> | <3 x i7> | <1 x i64> | <2 x i128> | <33 x i8> | <1024 x i16> | <65536 x i8>',
  '<4294967295 x i32> | <1 x ptr> | <3 x ptr> | <3 x half> | <5 x float> | <1 x double> | <2 x x86_fp80>',
].flatMap((row) => row.split(' | '));
const VALUES = ['undef', 'poison', 'zeroinitializer', 'null', 'none', '!{}', '!""', 'i32 0'];

const isType = (token) => /^(i\d+|ptr|float|double|half|void|<.+>)$/.test(token);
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
  switch (random.below(11)) {
    case 0:
      return tokens.toSpliced(at, 1 + random.below(4));
    case 1:
      return tokens.toSpliced(at, 0, random.pick(tokens), ' ');
    case 2:
      return tokens.toSpliced(at, 1, String.fromCharCode(random.below(256)));
    case 3:
    case 6: {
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

/** The source, which holds a byte a character, with a few changes. */
export function withMutatedText(source, random) {
  let text = source;
  for (let count = 1 + random.below(2); count > 0; count--) {
    const lines = text.split('\n');
    const choice = random.below(16);
    if (choice === 0) text = text.slice(0, random.below(text.length));
    else if (choice === 1) text = lines.toSpliced(random.below(lines.length), 1).join('\n');
    else if (choice === 2) text = lines.toSpliced(random.below(lines.length), 0, random.pick(lines)).join('\n');
    else if (choice === 3)
      text = lines.toSpliced(random.below(lines.length), 0, lines.splice(random.below(lines.length), 1)[0]).join('\n');
    // In unreachable code, a value may use itself.
    else if (choice === 4) text = text.replace(/^define.*\n/m, '$&unreachable.entry: unreachable\n');
    else text = mutateTokens(random, text.match(TOKEN) ?? []).join('');
  }
  return text;
}

/** The source with one of its types replaced throughout, which often leaves it valid. */
export function withOtherType(source, random) {
  const tokens = source.match(TOKEN) ?? [];
  const old = random.pick(tokens.filter(isType));
  const replacement = random.pick(TYPES);
  return tokens.map((token) => (token === old ? replacement : token)).join('');
}
