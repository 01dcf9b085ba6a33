// C identifiers for a module's globals, and for locals that must not hide them.

import { type GlobalValue, type Module, textToBytes, ValueKind } from '@tsllvm/ir-core';
import { PREFIX } from './runtime/prelude.ts';

const KEYWORDS = `alignas alignof asm auto bool break case char const constexpr continue default do double else enum extern
  false float for goto if inline int long nullptr register restrict return short signed sizeof static static_assert struct
  switch thread_local true typedef typeof typeof_unqual union unsigned void volatile while
  NULL offsetof unreachable kill_dependency i386 linux mips sparc sun unix WIN32 WIN64 WINNT`;
/** What the prelude, its headers and compilers define. */
const RESERVED_PATTERNS = `cbe_.* CBE_.* va_.* atomic_.* ATOMIC_.* memory_order.* .*_t U?INT\\w*_(MAX|MIN|C|WIDTH)
  (SIZE|PTRDIFF|SIG_ATOMIC|WCHAR|WINT)_(MAX|MIN|WIDTH) (FLT|L?DBL|DECIMAL)_.* __(builtin|atomic|sync)_.* __\\w*__
  __u?int128.* __float128 _(Align(as|of)|Atomic|BitInt|Bool|Complex|Float\\w*|Generic|Noreturn|Static_assert|Thread_local)`;

const alternatives = (words: string): string => words.split(/\s+/).join('|');

/** A string literal that has no trigraph, and nothing that looks like a name of the prelude. */
export function stringLiteral(bytes: Iterable<number>): string {
  let text = '';
  for (const byte of bytes) {
    const character = String.fromCharCode(byte);
    if (character === '\n') text += '\\n';
    else if (byte < 32 || byte > 126) text += `\\${byte.toString(8).padStart(3, '0')}`;
    else text += '"\\?'.includes(character) ? `\\${character}` : character;
  }
  return `"${text.replaceAll(PREFIX, 'cbe\\137')}"`;
}

export const quoted = (text: string): string => stringLiteral(textToBytes(text));

/** C gives `main` a type that the IR cannot, so the module's own goes by another name. */
export function isMain(global: GlobalValue): boolean {
  return (
    global.name === 'main' && global.kind === ValueKind.Function && !global.isDeclaration && !global.hasLocalLinkage
  );
}

export const isStatic = (global: GlobalValue): boolean => global.hasLocalLinkage || isMain(global);

export class Names {
  private readonly reserved = new RegExp(`^(${alternatives(KEYWORDS)}|${alternatives(RESERVED_PATTERNS)})$`);
  private readonly taken: Set<string>;
  private readonly names = new Map<GlobalValue, string>();

  constructor(module: Module) {
    this.taken = new Set(module.globalValues.filter((global) => !global.hasLocalLinkage).map(({ name }) => name));
  }

  local(name: string): string {
    let free = name;
    while (this.taken.has(free)) free += '_';
    return free;
  }

  /** A new name for something static. The prefix keeps it apart from the C library's, which compilers know. */
  fresh(hint: string): string {
    const stem = `l_${hint.replaceAll(/\W/g, '_')}`;
    const name = this.local(this.taken.has(stem) ? `${stem}_${this.taken.size}` : stem);
    this.taken.add(name);
    return name;
  }

  of(global: GlobalValue): string {
    let name = this.names.get(global);
    if (name === undefined) {
      name = isStatic(global) || global.name === '' ? this.fresh(global.name) : this.external(global.name);
      this.names.set(global, name);
    }
    return name;
  }

  /** Every module spells a symbol alike. */
  private external(name: string): string {
    if (/^[A-Za-z_]\w*$/.test(name) && !this.reserved.test(name)) return name;
    return `${PREFIX}x_${name.replaceAll(/[^A-Za-z\d]/g, (character) => `_${character.charCodeAt(0).toString(16)}_`)}`;
  }

  /** The symbol in the object, which is the IR's name if an assembler can take that. */
  symbol(global: GlobalValue): string {
    const name = global.name.replace('\x01', '');
    return !isStatic(global) && /^[A-Za-z_.][\w.$]*$/.test(name) ? name : this.of(global);
  }

  /** What follows a declarator to give it its symbol. */
  label(global: GlobalValue): string {
    const symbol = this.symbol(global);
    if (symbol === this.of(global)) return '';
    return ` cbe_${global.name[0] === '\x01' ? 'exact_' : ''}symbol(${quoted(symbol)})`;
  }
}
