import type { Legality, LibraryAdapter } from '@tsllvm/codegen';
import { type CallLike, type CastInst, type Instruction, Opcode } from '@tsllvm/ir-core';
import type { ModuleContext } from '../context.ts';
import { libraryAdapter } from './builtins.ts';
import { handlerFor, isMachineFloat } from './intrinsics.ts';
import { vectorOperation } from './vector/operations.ts';

export class WasmLegality implements Legality {
  readonly fusesMultiplyAdd = false;
  readonly widestAtomicBits = 0;
  readonly hasOneThread = true;
  readonly hasExtendedFloat = false;
  readonly adaptLibraryCall: LibraryAdapter;

  constructor(private readonly context: ModuleContext) {
    this.adaptLibraryCall = libraryAdapter(context);
  }

  isLegalConversion({ opcode, type, value }: CastInst): boolean {
    const [float, integer] = opcode === Opcode.UIToFP ? [type, value.type] : [value.type, type];
    return (opcode === Opcode.UIToFP || opcode === Opcode.FPToUI) && isMachineFloat(float) && integer.bitWidth <= 64;
  }

  isLegalIntrinsic(call: CallLike): boolean {
    // Legalisation knows the common ones of x86, which the modules of a JIT may have.
    return !call.callee.name.startsWith('llvm.x86.') && handlerFor(this.context, call) !== undefined;
  }

  isLegalVectorOperation(instruction: Instruction): boolean {
    return vectorOperation(this.context.parts, instruction) !== undefined;
  }

  isLegalAtomicUpdate(): boolean {
    return false;
  }
}
