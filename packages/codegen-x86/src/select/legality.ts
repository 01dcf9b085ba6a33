import { isNativeWidth, isPackedVector, type Legality, type LibraryAdapter, splatScalar } from '@tsllvm/codegen';
import {
  AtomicOperation,
  type AtomicRMWInst,
  type CallLike,
  type Instruction,
  Intrinsic,
  Opcode,
  overflowIntrinsics,
  splatInteger,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { Feature } from '../mc/index.ts';
import { X86_OWN_CODE } from '../own-code.ts';
import type { Subtarget } from '../subtarget.ts';
import type { X86System } from '../system.ts';
import { LOCKABLE } from './atomics.ts';
import { ROUNDING_MODES } from './float.ts';
import { hasHandler } from './intrinsics.ts';
import { packedIntrinsic } from './vector/arithmetic.ts';

function isSseFloat(type: Type): boolean {
  return type.scalar.kind === TypeKind.Float || type.scalar.kind === TypeKind.Double;
}

/** What the selector takes, for one subtarget. */
export class X86Legality implements Legality {
  readonly fusesMultiplyAdd: boolean;
  readonly widestAtomicBits: number;
  readonly adaptLibraryCall: LibraryAdapter | undefined;
  readonly hasFunclets: boolean;
  readonly hasExtendedFloat = true;
  readonly ownCode = X86_OWN_CODE;

  constructor(
    private readonly subtarget: Subtarget,
    system: X86System,
  ) {
    this.adaptLibraryCall = system.adaptLibraryCall;
    this.hasFunclets = system.hasFunclets === true;
    this.fusesMultiplyAdd = subtarget.fusesMultiplyAdd;
    this.widestAtomicBits = this.has(Feature.Cx16) ? 128 : 64;
  }

  private has(feature: Feature): boolean {
    return (this.subtarget.features & feature) !== 0;
  }

  isLegalConversion(): boolean {
    return false;
  }

  isLegalAtomicUpdate({ operation, hasUses }: AtomicRMWInst): boolean {
    return operation <= AtomicOperation.Sub || (!hasUses && LOCKABLE[operation] !== undefined);
  }

  isLegalIntrinsic(call: CallLike): boolean {
    const { intrinsic } = call;
    if (hasHandler(intrinsic)) return true;
    if (call.argumentCount === 0) return false;
    const { type } = call.operand(0);
    const { bitWidth: bits, kind } = type.scalar;
    const isVector = type.isVector();
    if (isVector && (!isPackedVector(type) || bits === 1)) return false;
    if (type.scalar.isFloatingPoint()) return this.isLegalFloatIntrinsic(intrinsic, type);
    if (kind !== TypeKind.Integer || bits > 64) return false;
    if (isVector) return packedIntrinsic(intrinsic, bits, this.subtarget.features) !== null;
    switch (intrinsic) {
      case Intrinsic.Abs:
      case Intrinsic.Smin:
      case Intrinsic.Smax:
      case Intrinsic.Umin:
      case Intrinsic.Umax:
      case Intrinsic.Ctlz:
      case Intrinsic.Cttz:
        return true;
      case Intrinsic.Ctpop:
        return this.has(Feature.Popcnt);
      case Intrinsic.Fshl:
      case Intrinsic.Fshr:
        return isNativeWidth(bits) && (bits >= 32 || call.operand(0) === call.operand(1));
      case Intrinsic.Bswap:
        return isNativeWidth(bits);
      default:
        return isNativeWidth(bits) && overflowIntrinsics.has(intrinsic);
    }
  }

  private isLegalFloatIntrinsic(intrinsic: Intrinsic, type: Type): boolean {
    switch (intrinsic) {
      case Intrinsic.Fabs:
        return true;
      case Intrinsic.Copysign:
        return type.kind !== TypeKind.Vector && type.kind !== TypeKind.X86Fp80;
      case Intrinsic.Sqrt:
        return isSseFloat(type) || type.kind === TypeKind.X86Fp80;
      case Intrinsic.Fma:
        return isSseFloat(type) && this.has(Feature.Fma);
      default:
        return ROUNDING_MODES[intrinsic] !== undefined && isSseFloat(type) && this.has(Feature.Sse41);
    }
  }

  isLegalVectorOperation(instruction: Instruction): boolean {
    const { opcode, type } = instruction;
    const source = instruction.operand(0).type;
    const [from, to] = [source.scalar.bitWidth, type.scalar.bitWidth];
    switch (opcode) {
      case Opcode.Add:
      case Opcode.Sub:
      case Opcode.Mul:
      case Opcode.ICmp:
        return from !== 1;
      case Opcode.Shl:
      case Opcode.LShr:
      case Opcode.AShr:
        if (from === 1 || splatInteger(instruction.right) !== null) return from !== 1;
        return (from >= 16 && splatScalar(instruction.right) !== null) || (from >= 32 && this.has(Feature.Avx2));
      case Opcode.UDiv:
      case Opcode.SDiv:
      case Opcode.URem:
      case Opcode.SRem:
      case Opcode.FRem:
        return false;
      case Opcode.FAdd:
      case Opcode.FSub:
      case Opcode.FMul:
      case Opcode.FDiv:
      case Opcode.FCmp:
        return isSseFloat(source);
      case Opcode.FPExt:
      case Opcode.FPTrunc:
        return isSseFloat(source) && isSseFloat(type);
      case Opcode.SIToFP:
      case Opcode.UIToFP:
        return isSseFloat(type) && from > 1 && from <= (opcode === Opcode.SIToFP ? 32 : 16);
      case Opcode.FPToSI:
      case Opcode.FPToUI:
        return isSseFloat(source) && to > 1 && to <= (opcode === Opcode.FPToSI ? 32 : 16);
      default:
        return true;
    }
  }
}
