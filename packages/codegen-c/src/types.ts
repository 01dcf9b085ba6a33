// The C type that holds the values of each IR type, and the functions that move them to and from memory. Those go
// through `memcpy`, so no access has an alignment or breaks the rules of aliasing, and the layout is the module's own.

import { type DataLayout, type Type, TypeKind, type VectorType } from '@tsllvm/ir-core';
import { heldBits, integerTypeName, resize, wordCount, wrap } from './integers.ts';
import { floatTypeName, type Prelude } from './runtime/prelude.ts';

/** The sizes of the vectors that calling conventions put in registers. */
const REGISTER_BYTES = [8, 16, 32, 64];

/** What selects a member of a struct, an array or a vector. */
export function memberOf(type: Type, index: number | string): string {
  return type.kind === TypeKind.Struct ? `.f${index}` : `.e[${index}]`;
}

export const isComposite = (type: Type): boolean => type.isAggregate() || type.isVector();

export class Types {
  private readonly aggregateNumbers = new Map<Type, number>();

  constructor(
    private readonly layout: DataLayout,
    private readonly prelude: Prelude,
    private readonly refuse: (what: string) => Error,
  ) {}

  /** Stands for the type in the names of the prelude. */
  private tag(type: Type): string {
    if (type.isInteger()) return `i${type.bitWidth}`;
    if (type.isFloatingPoint()) return `f${type.bitWidth}`;
    if (type.isVector()) return `v${type.length}${this.tag(type.element)}`;
    if (type.isPointer()) return 'ptr';
    if (!this.aggregateNumbers.has(type)) this.aggregateNumbers.set(type, this.aggregateNumbers.size);
    return `s${this.aggregateNumbers.get(type)}`;
  }

  name(type: Type): string {
    if (type.isVoid) return 'void';
    if (type.isInteger()) return integerTypeName(type.bitWidth);
    if (type.isFloatingPoint() && type.kind !== TypeKind.PpcFp128) return floatTypeName(type.bitWidth);
    // The high address spaces of x86 are segments, and pointers of other sizes.
    if (type.isPointer() && type.addressSpace < 256 && this.layout.sizeInBits(type) === this.layout.pointerBits())
      return 'cbe_ptr';
    if (!isComposite(type)) throw this.refuse(`the type ${type}`);
    return this.prelude.offer(this.tag(type), (name) => `typedef struct { ${this.members(type)}; } ${name};`);
  }

  private members(type: Type): string {
    if (type.elementCount === 0) return 'char nothing';
    if (type.kind === TypeKind.Struct)
      return type.elements.map((field, index) => `${this.name(field)} f${index}`).join('; ');
    const element = this.name(type.elementAt(0));
    return type.isVector() && this.fitsRegister(type)
      ? `cbe_lanes(${element}, ${type.length})`
      : `${element} e[${type.elementCount}]`;
  }

  private fitsRegister({ element, bitWidth }: VectorType): boolean {
    return (
      this.isPlain(element) &&
      element.bitWidth <= 64 &&
      REGISTER_BYTES.includes(bitWidth / 8) &&
      !(element.isFloatingPoint() && element.bitWidth === 16)
    );
  }

  /** Whether the C type has the very bytes that memory has. */
  private isPlain(type: Type): boolean {
    if (type.isVector()) return this.isPlain(type.element);
    if (type.isInteger()) return type.bitWidth <= 64 && type.bitWidth === heldBits(type.bitWidth);
    return !type.isAggregate();
  }

  /** The statements that load or store each member of `v`. */
  private eachMember(type: Type, access: (member: Type, address: string, value: string) => string): string {
    const statement = (member: Type, offset: number | string, index: number | string): string =>
      `${access(member, `(char *)p + ${offset}`, `v${memberOf(type, index)}`)};`;
    if (type.kind === TypeKind.Struct)
      return type.elements.map((field, at) => statement(field, this.layout.elementOffset(type, at), at)).join(' ');
    if (type.elementCount === 0) return '';
    const element = type.elementAt(0);
    const stride = type.isVector() ? this.layout.storeSize(element) : this.layout.allocSize(element);
    return `for (size_t i = 0; i < ${type.elementCount}; i++) ${statement(element, `i * ${stride}`, 'i')}`;
  }

  load(type: Type, address: string): string {
    const helper = this.prelude.offer(`load_${this.tag(type)}`, (name) => {
      const [held, size, bits] = [this.name(type), this.layout.storeSize(type), type.bitWidth];
      let body: string;
      if (this.isPlain(type)) body = `${held} v; cbe_memcpy(&v, p, ${size}); return v;`;
      else if (type.isInteger())
        body = `return ${wrap(bits, `cbe_get_w${wordCount(bits)}(p, ${size})${bits > 64 ? '' : '.w[0]'}`)};`;
      else {
        const loads = this.eachMember(type, (member, at, value) => `${value} = ${this.load(member, at)}`);
        body = `${held} v = {0}; ${loads} return v;`;
      }
      return `static inline ${held} ${name}(cbe_ptr p) { ${body} }`;
    });
    return `${helper}(${address})`;
  }

  store(type: Type, address: string, value: string): string {
    const helper = this.prelude.offer(`store_${this.tag(type)}`, (name) => {
      const [size, bits] = [this.layout.storeSize(type), type.bitWidth];
      let body: string;
      if (this.isPlain(type)) body = `cbe_memcpy(p, &v, ${size});`;
      else if (type.isInteger())
        body = `cbe_put_w${wordCount(bits)}(p, ${bits > 64 ? 'v' : `(cbe_w1){{${resize(bits, 64, 'v')}}}`}, ${size});`;
      else body = this.eachMember(type, (member, at, part) => this.store(member, at, part));
      return `static inline void ${name}(cbe_ptr p, ${this.name(type)} v) { ${body} }`;
    });
    return `${helper}(${address}, ${value})`;
  }

  /** The object at an address, if one volatile access can reach all of it. */
  private volatileObject(type: Type, address: string, alignment: number): string | undefined {
    if (!this.isPlain(type) || isComposite(type) || alignment < this.layout.abiAlignment(type)) return undefined;
    const alias = this.prelude.offer(
      `volatile_${this.tag(type)}`,
      (name) => `typedef volatile ${this.name(type)} cbe_may_alias ${name};`,
    );
    return `*(${alias} *)cbe_opaque(${address})`;
  }

  volatileLoad(type: Type, address: string, alignment: number): string {
    const size = this.layout.storeSize(type);
    return (
      this.volatileObject(type, address, alignment) ??
      this.load(type, `cbe_volatile_move((char[${size || 1}]){0}, ${address}, ${size})`)
    );
  }

  /** A statement. */
  volatileStore(type: Type, address: string, value: string, alignment: number): string {
    const object = this.volatileObject(type, address, alignment);
    if (object !== undefined) return `${object} = ${value};`;
    const size = this.layout.storeSize(type);
    const store = this.store(type, 'cbe_bytes', value);
    return `{ char cbe_bytes[${size || 1}] = {0}; ${store}; cbe_volatile_move(${address}, cbe_bytes, ${size}); }`;
  }

  bitCast(from: Type, to: Type, value: string): string {
    if (this.name(from) === this.name(to)) return value;
    const helper = this.prelude.offer(`${this.tag(from)}_as_${this.tag(to)}`, (name) => {
      const body = `char b[${this.layout.storeSize(from)}]; ${this.store(from, 'b', 'v')}; return ${this.load(to, 'b')};`;
      return `static inline ${this.name(to)} ${name}(${this.name(from)} v) { ${body} }`;
    });
    return `${helper}(${value})`;
  }
}
