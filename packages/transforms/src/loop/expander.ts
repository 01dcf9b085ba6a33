import { type BasicBlock, constantInt, Intrinsic, Opcode, type Value } from '@tsllvm/ir-core';
import { type Atom, AtomKind, Linear } from '../analysis/evolution/linear.ts';
import { isLowMask } from '../analysis/value/bits.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';

const BINARY_ATOMS: Partial<Record<AtomKind, Intrinsic>> = {
  [AtomKind.SMax]: Intrinsic.Smax,
  [AtomKind.SMin]: Intrinsic.Smin,
  [AtomKind.UMax]: Intrinsic.Umax,
  [AtomKind.UMin]: Intrinsic.Umin,
};

/** Roughly how many instructions it takes to compute a sum. */
export function expansionCost(sum: Linear): number {
  let cost = sum.terms.length + (sum.constant !== 0n ? 1 : 0) + (sum.base !== null ? 1 : 0) - 1;
  for (const { atom, factor } of sum.terms) {
    if (factor !== 1n && factor !== -1n) cost++;
    if (atom.kind === AtomKind.UDiv && !isLowMask(atom.operands[1].constant - 1n)) cost += 3;
    if (atom.kind >= AtomKind.BitLength) cost += 5;
    for (const operand of atom.operands) cost += expansionCost(operand) + 1 / atom.operands.length;
  }
  return Math.max(cost, 0);
}

/** Computes sums at one place, each part once. What it emits has no flags, and so is no poison that they were not. */
export class Expander {
  private readonly made: { readonly sum: Linear; readonly value: Value }[] = [];

  constructor(readonly builder: FoldingBuilder) {}

  static atEndOf(block: BasicBlock): Expander {
    return new Expander(FoldingBuilder.before(block.last!));
  }

  /** A pointer if the sum has a base; otherwise an integer. */
  expand(sum: Linear): Value {
    if (sum.isConstant) return constantInt(this.builder.context.integerType(sum.width), sum.constant);
    const known = this.made.find((entry) => entry.sum.equals(sum));
    if (known !== undefined) return known.value;
    const value = this.emit(sum);
    if (this.made.length < 64) this.made.push({ sum, value });
    return value;
  }

  private emit(sum: Linear): Value {
    const { builder } = this;
    const { width, constant, terms, base } = sum;
    if (constant !== 0n) {
      const rest = this.expand(sum.offset(-constant));
      return base === null ? builder.add(rest, constant) : builder.offsetPointer(rest, constant);
    }
    if (base !== null)
      return terms.length === 0 ? base : builder.offsetPointer(base, this.expand(new Linear(width, 0n, terms)));
    if (sum.soleAtom !== null) return this.emitAtom(sum.soleAtom);
    let total: Value | null = null;
    for (const { atom, factor } of terms.toSorted((a, b) => Number(b.factor > 0n) - Number(a.factor > 0n))) {
      const subtracts: boolean = factor < 0n && total !== null;
      const part = builder.mul(
        this.expand(new Linear(width, 0n, [{ atom, factor: 1n }])),
        subtracts ? -factor : factor,
      );
      total = total === null ? part : subtracts ? builder.sub(total, part) : builder.add(total, part);
    }
    return total!;
  }

  private emitAtom({ kind, width, value, operands }: Atom): Value {
    const { builder } = this;
    const type = builder.context.integerType(width);
    if (value !== null) return value.type.isPointer() ? builder.cast(Opcode.PtrToInt, value, type) : value;
    const [first, second] = operands.map((operand) => this.expand(operand));
    if (kind === AtomKind.Population) return builder.intrinsic(Intrinsic.Ctpop, [first]);
    if (kind === AtomKind.BitLength)
      return builder.sub(constantInt(type, width), builder.intrinsic(Intrinsic.Ctlz, [first, builder.context.false]));
    if (second === undefined) return builder.resize(first, type, kind === AtomKind.SExt);
    const intrinsic = BINARY_ATOMS[kind];
    if (intrinsic !== undefined) return builder.intrinsic(intrinsic, [first, second]);
    return builder.binary(kind === AtomKind.Mul ? Opcode.Mul : Opcode.UDiv, first, second);
  }
}
