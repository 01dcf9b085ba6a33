import {
  type Constant,
  constantAggregate,
  constantElement,
  constantSplat,
  type Type,
  TypeKind,
  ValueKind,
} from '../model/index.ts';

/** The value in every lane of a vector; null if they differ or cannot be told. */
export function splatValue(vector: Constant): Constant | null {
  const kind = vector.kind;
  return kind === ValueKind.ConstantAggregate || kind === ValueKind.ConstantData ? null : constantElement(vector, 0);
}

/** The members of a struct, array or fixed vector; null for an expression. */
export function membersOf(aggregate: Constant): Constant[] | null {
  if (aggregate.kind === ValueKind.ConstantExpression || (aggregate.type.isVector() && aggregate.type.isScalable))
    return null;
  return Array.from({ length: aggregate.type.elementCount }, (_, index) => constantElement(aggregate, index)!);
}

/** Folds an operation whose result is a vector of `type` lane by lane. A scalar operand serves every lane. */
export function mapLanes(
  type: Type,
  operands: readonly Constant[],
  fold: (lanes: readonly Constant[]) => Constant | null,
): Constant | null {
  if (type.kind !== TypeKind.Vector) return null;
  const splats = operands.map((operand) => (operand.type.isVector() ? splatValue(operand) : operand));
  if (!splats.includes(null)) {
    const lane = fold(splats as Constant[]);
    return lane && constantSplat(type, lane);
  }
  if (operands.some((operand, index) => splats[index] === null && operand.kind === ValueKind.ConstantExpression))
    return null;
  const results: Constant[] = [];
  for (let lane = 0; lane < type.length; lane++) {
    const result = fold(operands.map((operand, index) => splats[index] ?? constantElement(operand, lane)!));
    if (result === null) return null;
    results.push(result);
  }
  return constantAggregate(type, results);
}
