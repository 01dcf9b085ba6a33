import { callDarwinLibrary, type LibraryAdapter } from '@tsllvm/codegen';
import { Opcode, TypeKind } from '@tsllvm/ir-core';

/** Apple's run time is older than the passing of `half` in vector registers, and takes it as an integer. */
export const callIntelMacLibrary: LibraryAdapter = (rewriter, name, result, args) => {
  const { i16 } = result.context;
  const passed = args.map((each) =>
    each.type.kind === TypeKind.Half ? rewriter.resize(rewriter.bitsOf(each), 32) : each,
  );
  const value = callDarwinLibrary(rewriter, name, result.kind === TypeKind.Half ? i16 : result, passed);
  return rewriter.cast(Opcode.BitCast, value, result);
};
