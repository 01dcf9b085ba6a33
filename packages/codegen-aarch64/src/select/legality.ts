import { isNativeWidth, type Legality, type LibraryAdapter, operationSize } from '@tsllvm/codegen';
import {
  type AtomicRMWInst,
  Attribute,
  type CallLike,
  type CastInst,
  type Instruction,
  Intrinsic,
  Opcode,
  overflowIntrinsics,
  type Type,
  TypeKind,
  ValueKind,
} from '@tsllvm/ir-core';
import { AARCH64_OWN_CODE } from '../own-code.ts';
import { Feature, type Subtarget } from '../subtarget.ts';
import { isNativeUpdate } from './atomics.ts';
import { FLOAT_INTRINSICS, FLOAT_TO_INTEGER, isComputedFloat, isConvertedFloat } from './float.ts';
import { hasHandler } from './intrinsics.ts';
import { isLegalVectorOperation } from './vector/dispatch.ts';
import { isLegalVectorIntrinsic } from './vector/intrinsics.ts';

/** What the selector takes, for one subtarget. */
export class AArch64Legality implements Legality {
  readonly fusesMultiplyAdd = true;
  readonly widestAtomicBits = 128;
  readonly hasExtendedFloat = false;
  readonly ownCode = AARCH64_OWN_CODE;

  constructor(
    private readonly subtarget: Subtarget,
    readonly adaptLibraryCall: LibraryAdapter | undefined,
  ) {}

  isLegalAtomicUpdate({ operation }: AtomicRMWInst): boolean {
    return isNativeUpdate(operation);
  }

  isLegalConversion({ opcode, type, value }: CastInst): boolean {
    if (opcode === Opcode.FPExt || opcode === Opcode.FPTrunc)
      return isConvertedFloat(type) && isConvertedFloat(value.type);
    const [float, integer] = opcode === Opcode.UIToFP ? [type, value.type] : [value.type, type];
    return (opcode === Opcode.UIToFP || opcode === Opcode.FPToUI) && isComputedFloat(float) && integer.bitWidth <= 64;
  }

  isLegalIntrinsic(call: CallLike): boolean {
    const { intrinsic } = call;
    if (hasHandler(intrinsic)) return true;
    if (call.argumentCount === 0) return false;
    const { type } = call.operand(0);
    if (type.isVector()) return isLegalVectorIntrinsic(call);
    if (type.isFloatingPoint()) return isLegalFloatIntrinsic(call, type);
    const bits = type.bitWidth;
    if (type.kind !== TypeKind.Integer || bits > 64) return false;
    switch (intrinsic) {
      case Intrinsic.Abs:
      case Intrinsic.Smin:
      case Intrinsic.Smax:
      case Intrinsic.Umin:
      case Intrinsic.Umax:
      case Intrinsic.Ctlz:
      case Intrinsic.Cttz:
      case Intrinsic.Bitreverse:
        return true;
      case Intrinsic.Ctpop:
        return (
          (this.subtarget.features & Feature.Vectors) !== 0 &&
          !call.function!.attributes.fn.has(Attribute.NoImplicitFloat)
        );
      case Intrinsic.Bswap:
        return isNativeWidth(bits);
      case Intrinsic.Fshl:
      case Intrinsic.Fshr:
        return (
          bits === operationSize(type) &&
          (call.operand(0) === call.operand(1) || call.operand(2).kind === ValueKind.ConstantInt)
        );
      default:
        return bits === operationSize(type) && overflowIntrinsics.has(intrinsic);
    }
  }

  isLegalVectorOperation(instruction: Instruction): boolean {
    return isLegalVectorOperation(instruction);
  }
}

function isLegalFloatIntrinsic({ intrinsic, type: result }: CallLike, type: Type): boolean {
  if (intrinsic === Intrinsic.Fabs || intrinsic === Intrinsic.Copysign) return type.kind !== TypeKind.X86Fp80;
  if (!isComputedFloat(type)) return false;
  if (FLOAT_TO_INTEGER[intrinsic] !== undefined) return result.bitWidth === operationSize(result);
  return intrinsic === Intrinsic.Fma || FLOAT_INTRINSICS[intrinsic] !== undefined;
}
