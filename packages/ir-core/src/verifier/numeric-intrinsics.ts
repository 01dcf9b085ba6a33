// Arithmetic and conversions, in their plain, constrained and vector-predicated forms.

import { Intrinsic, intrinsicBaseName } from '../intrinsics/index.ts';
import {
  type CallLike,
  FLOAT_PREDICATE_NAMES,
  INTEGER_PREDICATE_NAMES,
  isCastOpcode,
  isValidCast,
  OPCODE_NAMES,
  Opcode,
} from '../model/index.ts';
import { expectThat, immediate } from './intrinsic-helpers.ts';
import { haveSameShape } from './types.ts';
import { stringArgument } from './values.ts';

const ROUNDING_MODE = /^round\.(dynamic|tonearest|tonearestaway|downward|upward|towardzero)$/;
const EXCEPTION_BEHAVIOR = /^fpexcept\.(ignore|maytrap|strict)$/;

function checkConversion(call: CallLike, opcode: Opcode): void {
  const from = call.operand(0).type;
  expectThat(call, haveSameShape(from, call.type), 'needs an argument and a result with the same number of elements');
  if (!isValidCast(opcode, from, call.type)) expectThat(call, false, `cannot turn ${from} into ${call.type}`);
}

/** `operation` is the last part of the name: that of the instruction or intrinsic of which this is a form. */
function checkForm(call: CallLike, operation: string): void {
  const opcode = /^ll?(rint|round)$/.test(operation) ? Opcode.FPToSI : OPCODE_NAMES.indexOf(operation);
  // `llvm.experimental.constrained.trunc` rounds, unlike `llvm.vp.trunc`.
  if (isCastOpcode(opcode) && call.intrinsic !== Intrinsic.ExperimentalConstrainedTrunc) checkConversion(call, opcode);
  if (!/^(icmp|fcmps?)$/.test(operation)) return;
  const predicates = operation === 'icmp' ? INTEGER_PREDICATE_NAMES : FLOAT_PREDICATE_NAMES.slice(1, -1);
  expectThat(call, predicates.includes(stringArgument(call.operand(2)) ?? ''), 'has an invalid predicate');
}

function checkConstrained(call: CallLike, operation: string): void {
  checkForm(call, operation);
  if (/^ll?(rint|round)$/.test(operation)) expectThat(call, !call.type.isVector(), 'does not support vectors');
  const last = call.argumentCount - 1;
  expectThat(
    call,
    EXCEPTION_BEHAVIOR.test(stringArgument(call.operand(last)) ?? ''),
    'has an invalid exception behavior argument',
  );
  const hasRounding = call.operand(last - 1).type === call.context.metadataType && !operation.startsWith('fcmp');
  if (hasRounding)
    expectThat(
      call,
      ROUNDING_MODE.test(stringArgument(call.operand(last - 1)) ?? ''),
      'has an invalid rounding mode argument',
    );
}

export function checkNumericIntrinsic(call: CallLike): void {
  const id = call.intrinsic;
  const width = call.type.scalar.bitWidth;
  switch (id) {
    case Intrinsic.Bswap:
      expectThat(call, width % 16 === 0, 'needs an even number of bytes');
      break;
    case Intrinsic.Scmp:
    case Intrinsic.Ucmp:
      expectThat(call, width >= 2, 'needs a result at least 2 bits wide');
      expectThat(
        call,
        haveSameShape(call.type, call.operand(0).type),
        'needs arguments and a result with the same number of elements',
      );
      break;
    case Intrinsic.SmulFix:
    case Intrinsic.SmulFixSat:
    case Intrinsic.SdivFix:
    case Intrinsic.SdivFixSat:
      expectThat(call, immediate(call, 2) < width, 'needs a scale that is less than the width of its operands');
      break;
    case Intrinsic.UmulFix:
    case Intrinsic.UmulFixSat:
    case Intrinsic.UdivFix:
    case Intrinsic.UdivFixSat:
      expectThat(call, immediate(call, 2) <= width, 'needs a scale that is at most the width of its operands');
      break;
    case Intrinsic.Lrint:
    case Intrinsic.Llrint:
    case Intrinsic.Lround:
    case Intrinsic.Llround:
      checkConversion(call, Opcode.FPToSI);
      break;
    case Intrinsic.FptruncRound: {
      const mode = stringArgument(call.operand(1)) ?? '';
      expectThat(
        call,
        ROUNDING_MODE.test(mode) && mode !== 'round.dynamic',
        'has an unsupported rounding mode argument',
      );
      break;
    }
    default: {
      const [, family, operation] = /^llvm\.(vp|experimental\.constrained)\.(\w+)$/.exec(intrinsicBaseName(id)) ?? [];
      if (family === 'vp') checkForm(call, operation);
      else if (family !== undefined) checkConstrained(call, operation);
    }
  }
}
