// The languages that the editors colour.

import { StreamLanguage } from '@codemirror/language';
import type { Extension } from '@codemirror/state';
import { EditorView } from '@codemirror/view';
import { type Grammar, IR, tokenAt } from '@tsllvm/pass-view/tokens.ts';

const KALEIDOSCOPE: Grammar = [
  ['comment', /#.*/y],
  ['keyword', /(?:def|extern|if|then|else|for|in|var|unary|binary)\b/y],
  ['number', /\d+\.?\d*|\.\d+/y],
  ['className', /[A-Za-z]\w*(?=\()/y],
  ['variableName', /[A-Za-z]\w*/y],
];

/** For all targets. `#` starts a comment unless it starts one of AArch64's numbers. */
const ASSEMBLY: Grammar = [
  ['comment', /(?:\/\/|;|#(?![-\d:])).*/y],
  ['labelName', /^(?:"[^"]*"|[\w$.@]+)(?=:)/y],
  ['string', /"(?:[^"\\]|\\.)*"/y],
  ['meta', /\.(?<=^\s*.)\w+/y],
  ['keyword', /[a-z](?<=^\s*.)[\w.]*/y],
  ['number', /[$#]?-?(?:0x[\da-f]+|\d+(?:\.\d+)?)\b/iy],
  ['variableName', /%\w+|(?:[xwvqdshb]\d+|[xw]zr|[xy]mm\d+|r\d+[bwd]?|[re]?(?:[a-d][xl]|[sd]il?|[sbi]pl?))\b/y],
  ['atom', /(?:byte|[dq]?word|[xy]mmword|ptr)\b/y],
  ['className', /[A-Za-z_.$][\w$.]*/y],
];

const C: Grammar = [
  ['comment', /\/\*.*?(?:\*\/|$)/y],
  ['meta', /^#.*/y],
  ['string', /"(?:[^"\\]|\\.)*"/y],
  [
    'keyword',
    /(?:if|else|goto|switch|case|default|return|for|while|static|extern|const|struct|union|typedef|sizeof)\b/y,
  ],
  ['typeName', /(?:\w+_t|cbe_ptr|void|char|int|long|unsigned|float|double|_Bool)\b/y],
  ['labelName', /^\w+(?=:)/y],
  ['number', /\d[\w.]*/y],
  ['className', /\w+(?=\()/y],
  ['variableName', /\w+/y],
];

const REMARKS: Grammar = [
  ['string', /^\u2713 [\w-]+/y],
  ['number', /^\u2717 [\w-]+/y],
  ['className', /(?<!\w)'[^']*'|@[\w.]+/y],
];

function language(grammar: Grammar, comment?: string): Extension {
  return StreamLanguage.define({
    token(stream) {
      const { kind, text } = tokenAt(grammar, stream.string, stream.pos);
      stream.pos += text.length;
      return kind;
    },
    languageData: { commentTokens: { line: comment } },
  });
}

export const SYNTAXES = {
  ir: language(IR, ';'),
  kaleidoscope: language(KALEIDOSCOPE, '#'),
  assembly: language(ASSEMBLY),
  c: language(C),
  remarks: [language(REMARKS), EditorView.lineWrapping],
} as const;
