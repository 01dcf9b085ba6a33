import { type AttributeSet, hasAttributeBit } from './attribute-set.ts';
import type { AttributeLike } from './entry.ts';
import type { AttributeStore } from './store.ts';
import { Attribute } from './table.ts';

/** All attributes of a function or a call. Immutable and interned: compare with `===`. */
export class AttributeList {
  readonly isEmpty: boolean;
  /** @internal Whether a parameter is `inalloca`, `swifterror` or `preallocated`. */
  readonly hasSpecialArguments: boolean;
  /** The bits of all the parameters' sets. */
  private readonly parameterBits: number[] = [0, 0, 0, 0];

  /** @internal Use `AttributeStore.list`. */
  constructor(
    readonly store: AttributeStore,
    /** Dense within the store; 0 for the empty list. */
    readonly id: number,
    readonly fn: AttributeSet,
    readonly result: AttributeSet,
    /** Ends with the last parameter that has attributes. */
    readonly parameters: readonly AttributeSet[],
  ) {
    this.isEmpty = id === 0;
    const all = this.parameterBits;
    for (const { bits } of parameters) for (let word = 0; word < 4; word++) all[word] |= bits[word];
    this.hasSpecialArguments =
      this.hasOnParameter(Attribute.InAlloca) ||
      this.hasOnParameter(Attribute.SwiftError) ||
      this.hasOnParameter(Attribute.Preallocated);
  }

  /** @internal Whether any parameter has the attribute. */
  hasOnParameter(kind: Attribute): boolean {
    return hasAttributeBit(this.parameterBits, kind);
  }

  parameter(index: number): AttributeSet {
    return index < this.parameters.length ? this.parameters[index] : this.store.emptySet;
  }

  /** The index of the first parameter that has the attribute, or -1. */
  findParameter(kind: Attribute): number {
    if (!this.hasOnParameter(kind)) return -1;
    let index = 0;
    while (!this.parameters[index].has(kind)) index++;
    return index;
  }

  replaceFn(set: AttributeSet): AttributeList {
    return set === this.fn ? this : this.store.list(set, this.result, this.parameters);
  }

  replaceResult(set: AttributeSet): AttributeList {
    return set === this.result ? this : this.store.list(this.fn, set, this.parameters);
  }

  replaceParameter(index: number, set: AttributeSet): AttributeList {
    if (set === this.parameter(index)) return this;
    const parameters = this.parameters.slice();
    while (parameters.length < index) parameters.push(this.store.emptySet);
    parameters[index] = set;
    return this.store.list(this.fn, this.result, parameters);
  }

  withFn(...attributes: AttributeLike[]): AttributeList {
    return this.replaceFn(this.fn.with(...attributes));
  }

  withResult(...attributes: AttributeLike[]): AttributeList {
    return this.replaceResult(this.result.with(...attributes));
  }

  withParameter(index: number, ...attributes: AttributeLike[]): AttributeList {
    return this.replaceParameter(index, this.parameter(index).with(...attributes));
  }

  withoutFn(...kinds: (Attribute | string)[]): AttributeList {
    return this.replaceFn(this.fn.without(...kinds));
  }

  withoutResult(...kinds: (Attribute | string)[]): AttributeList {
    return this.replaceResult(this.result.without(...kinds));
  }

  withoutParameter(index: number, ...kinds: (Attribute | string)[]): AttributeList {
    return this.replaceParameter(index, this.parameter(index).without(...kinds));
  }
}
