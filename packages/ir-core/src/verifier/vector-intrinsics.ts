import { Attribute, unpackVScaleRange } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { type CallLike, splatInteger, type Type, type Value } from '../model/index.ts';
import { expectThat, immediate } from './intrinsic-helpers.ts';
import type { BodyState } from './state.ts';

/** How many lanes a vector is known to have in this function. */
function leastLanes({ fn }: BodyState, type: Type): number {
  const range = type.isScalable ? fn.attributes.fn.get(Attribute.VScaleRange) : undefined;
  return type.elementCount * (range === undefined ? 1 : unpackVScaleRange(range.integer)[0]);
}

function checkSubvector(call: CallLike, whole: Type, part: Type, index: number): void {
  expectThat(call, whole.scalar === part.scalar, 'needs vectors with the same element type');
  expectThat(call, index % part.elementCount === 0, 'needs an index that is a multiple of the length of the subvector');
  expectThat(
    call,
    whole.isScalable !== part.isScalable || index + part.elementCount <= whole.elementCount,
    'would overrun the larger vector',
  );
}

function checkMatrix(call: CallLike, matrix: Type, rows: number, columns: number, stride?: Value): void {
  expectThat(
    call,
    matrix.scalar.isInteger() || matrix.scalar.isFloatingPoint(),
    'needs integer or floating-point elements',
  );
  expectThat(
    call,
    matrix.elementCount === rows * columns && !matrix.isScalable,
    'has a vector that does not fit the shape of its matrix',
  );
  if (stride === undefined) return;
  expectThat(call, stride.type.bitWidth <= 64, 'needs a stride of at most 64 bits');
  expectThat(call, (splatInteger(stride)?.unsigned ?? rows) >= rows, 'needs a stride of at least the number of rows');
}

function checkMatrixProduct(call: CallLike): void {
  const [left, right] = call.arguments.map(({ type }) => type);
  const [rows, inner, columns] = [2, 3, 4].map((index) => immediate(call, index));
  checkMatrix(call, left, rows, inner);
  checkMatrix(call, right, inner, columns);
  expectThat(
    call,
    left.scalar === call.type.scalar && right.scalar === call.type.scalar,
    'needs operands and a result with the same element type',
  );
  checkMatrix(call, call.type, rows, columns);
}

export function checkVectorIntrinsic(body: BodyState, call: CallLike): void {
  const { type } = call;
  switch (call.intrinsic) {
    case Intrinsic.GetActiveLaneMask:
      expectThat(call, type.scalar === call.context.i1, 'must return a vector of i1');
      break;
    case Intrinsic.ExperimentalGetVectorLength:
      expectThat(call, splatInteger(call.operand(1))!.number > 0, 'needs a positive vectorization factor');
      break;
    case Intrinsic.Stepvector:
      expectThat(
        call,
        type.scalar.isInteger() && type.scalar.bitWidth >= 8,
        'must return a vector of integers of at least 8 bits',
      );
      break;
    case Intrinsic.VectorReduceAdd:
    case Intrinsic.VectorReduceMul:
    case Intrinsic.VectorReduceAnd:
    case Intrinsic.VectorReduceOr:
    case Intrinsic.VectorReduceXor:
    case Intrinsic.VectorReduceSmax:
    case Intrinsic.VectorReduceSmin:
    case Intrinsic.VectorReduceUmax:
    case Intrinsic.VectorReduceUmin:
      expectThat(call, type.isInteger(), 'takes a vector of integers');
      break;
    case Intrinsic.VectorReduceFadd:
    case Intrinsic.VectorReduceFmul:
    case Intrinsic.VectorReduceFmax:
    case Intrinsic.VectorReduceFmin:
      expectThat(call, type.isFloatingPoint(), 'takes a vector of floating-point values');
      break;
    case Intrinsic.VectorPartialReduceAdd:
    case Intrinsic.VectorPartialReduceFadd:
      expectThat(
        call,
        call.operand(1).type.elementCount % type.elementCount === 0,
        'needs an input whose length is a multiple of that of the accumulator',
      );
      break;
    case Intrinsic.VectorInsert:
      checkSubvector(call, type, call.operand(1).type, immediate(call, 2));
      break;
    case Intrinsic.VectorExtract:
      checkSubvector(call, call.operand(0).type, type, immediate(call, 1));
      break;
    case Intrinsic.VectorSpliceLeft:
      expectThat(
        call,
        immediate(call, 2) < leastLanes(body, type),
        'needs a splice index below the least length of its vectors',
      );
      break;
    case Intrinsic.VectorSpliceRight:
      expectThat(
        call,
        immediate(call, 2) <= leastLanes(body, type),
        'needs a splice index of at most the least length of its vectors',
      );
      break;
    case Intrinsic.ExperimentalVpSplice: {
      const index = immediate(call, 2) | 0;
      expectThat(
        call,
        index >= -leastLanes(body, type) && index < leastLanes(body, type),
        'has a splice index beyond the least length of its vectors',
      );
      break;
    }
    case Intrinsic.ExperimentalVectorMatch: {
      const [haystack, needles] = call.arguments.map((argument) => argument.type);
      expectThat(call, !needles.isScalable, 'takes a vector of fixed length as its second argument');
      expectThat(
        call,
        haystack.scalar.isInteger() && haystack.scalar === needles.scalar,
        'takes two vectors of the same integer type',
      );
      break;
    }
    case Intrinsic.MatrixMultiply:
      checkMatrixProduct(call);
      break;
    case Intrinsic.MatrixTranspose:
      checkMatrix(call, type, immediate(call, 1), immediate(call, 2));
      break;
    case Intrinsic.MatrixColumnMajorLoad:
      checkMatrix(call, type, immediate(call, 3), immediate(call, 4), call.operand(1));
      break;
    case Intrinsic.MatrixColumnMajorStore:
      checkMatrix(call, call.operand(0).type, immediate(call, 4), immediate(call, 5), call.operand(2));
      break;
  }
}
