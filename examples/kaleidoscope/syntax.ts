// The syntax tree. Each node keeps the token that names it, for errors and for debug info.

import type { Token } from './lexer.ts';

export type Expression = { readonly token: Token } & (
  | { readonly kind: 'number' }
  | { readonly kind: 'variable' }
  | { readonly kind: 'assign'; readonly value: Expression }
  | { readonly kind: 'arithmetic'; readonly left: Expression; readonly right: Expression }
  /** An operator that the program defines is a call too, of `unary!` or `binary|`. */
  | { readonly kind: 'call'; readonly callee: string; readonly args: readonly Expression[] }
  | { readonly kind: 'if'; readonly condition: Expression; readonly ifTrue: Expression; readonly ifFalse: Expression }
  | {
      readonly kind: 'for';
      readonly start: Expression;
      readonly condition: Expression;
      readonly step?: Expression;
      readonly body: Expression;
    }
  | { readonly kind: 'var'; readonly value?: Expression; readonly body: Expression }
);

export interface Prototype {
  readonly token: Token;
  readonly name: string;
  readonly parameters: readonly Token[];
}

export type Item =
  | { readonly kind: 'extern'; readonly prototype: Prototype }
  | { readonly kind: 'def'; readonly prototype: Prototype; readonly body: Expression }
  | { readonly kind: 'expression'; readonly body: Expression };
