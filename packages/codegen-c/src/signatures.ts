// How arguments and results cross a call: as the C types that the module's own calling convention passes alike.

import {
  Attribute,
  type AttributeList,
  type AttributeSet,
  type FunctionType,
  type Module,
  type Type,
} from '@tsllvm/ir-core';
import { heldBits, signed, wrap } from './integers.ts';
import type { Prelude } from './runtime/prelude.ts';
import type { Types } from './types.ts';

export interface Passing {
  readonly type: string;
  /** From the text of a value to what is passed, and back. */
  send(text: string): string;
  receive(text: string): string;
}

export interface Signature {
  readonly result: Passing;
  readonly parameters: readonly Passing[];
  readonly isVariadic: boolean;
  /** The parameter that is returned in place of nothing, or -1. */
  readonly returnedIndex: number;
}

const same = (text: string): string => text;

/** With no `names`, a prototype or a type. */
export function declarator({ result, parameters, isVariadic }: Signature, name: string, names: string[] = []): string {
  const list = parameters.map(({ type }, index) => (names.length > 0 ? `${type} ${names[index]}` : type));
  // C11 has no `(...)`, but takes any arguments for `()`.
  const rest = list.length === 0 ? (isVariadic ? '' : 'void') : isVariadic ? ', ...' : '';
  return `${result.type} ${name}(${list.join(', ')}${rest})`;
}

export class Signatures {
  private readonly isX86_64: boolean;

  constructor(
    private readonly module: Module,
    private readonly types: Types,
    private readonly prelude: Prelude,
  ) {
    this.isX86_64 = /^(x86_64|amd64)/.test(module.targetTriple);
  }

  of(type: FunctionType, attributes: AttributeList): Signature {
    const returnedIndex = this.isX86_64 && type.returnType.isVoid ? attributes.findParameter(Attribute.StructRet) : -1;
    return {
      result: this.passing(returnedIndex < 0 ? type.returnType : type.context.ptr, attributes.result),
      parameters: type.parameters.map((parameter, index) => this.passing(parameter, attributes.parameter(index))),
      isVariadic: type.isVarArg,
      returnedIndex,
    };
  }

  passing(type: Type, attributes: AttributeSet): Passing {
    const copied = attributes.getType(Attribute.ByVal);
    if (copied !== undefined) return this.byValue(copied, attributes.alignment);
    const bits = type.bitWidth;
    if (!type.isInteger() || bits > 64) return { type: this.types.name(type), send: same, receive: same };
    const receive = (text: string): string => wrap(bits, text);
    if (attributes.has(Attribute.SExt) || (bits === 32 && !attributes.has(Attribute.ZExt)))
      return { type: `int${heldBits(bits)}_t`, send: (text) => signed(bits, text), receive };
    return { type: this.types.name(type), send: same, receive: bits === heldBits(bits) ? same : receive };
  }

  private byValue(type: Type, givenAlignment: number): Passing {
    const { dataLayout } = this.module;
    const [size, alignment] = [dataLayout.allocSize(type), givenAlignment || dataLayout.abiAlignment(type)];
    // x86-64 passes a small struct in registers, unless a member is misaligned.
    const members =
      this.isX86_64 && size <= 16
        ? `first; cbe_packed uint16_t second; char rest[${Math.max(size - 3, 1)}]`
        : `bytes[${size || 1}]`;
    const copy = this.prelude.offer(
      `byval${size}a${alignment}`,
      (name) => `typedef struct { _Alignas(${alignment}) char ${members}; } ${name};`,
    );
    const load = this.prelude.offer(
      `load_byval${size}a${alignment}`,
      (name) => `static inline ${copy} ${name}(cbe_ptr p) { ${copy} v; cbe_memcpy(&v, p, ${size}); return v; }`,
    );
    return { type: copy, send: (text) => `${load}(${text})`, receive: (text) => `(cbe_ptr)&${text}` };
  }
}
