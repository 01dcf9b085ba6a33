// A quicker way through what compilers write: all but the function bodies first, then each body by itself. No body
// then has a forward reference, so each can be checked, used and let go before the next is read.
//
// It takes a body to end at the first line that starts with `}`, and it changes the order in which things are seen.
// Wherever either could matter, and at any fault, it gives up, and leaves the file to `parseAssembly`.
import {
  Context,
  DEBUG_INFO_VERSION,
  DiagnosticError,
  debugInfoVersion,
  FIXED_KIND_NAMES,
  type IRFunction,
  Module,
  Verifier,
} from '@tsllvm/ir-core';
import { parseModule } from './module.ts';
import { Parser } from './parser.ts';
import { Source } from './source.ts';

/** Whether something has come up that only the end of a whole parse can settle. */
function isUnsettled(parser: Parser): boolean {
  const isOld = parser.hasTypedPointers || parser.hasOldSyntax || parser.hasOldExpressions;
  const undefinedCount =
    parser.undefinedTypes.size + parser.undefinedMetadataCount + parser.forward.undefinedGlobals.size;
  return isOld || undefinedCount > 0 || parser.resolver.resolve();
}

function visitBodies(parser: Parser, take: (fn: IRFunction) => void): boolean {
  const { module } = parser;
  // Attachments are printed in the order in which their kinds first came up.
  if (isUnsettled(parser) || module.context.metadata.kindNames.length > FIXED_KIND_NAMES.length) return false;
  const verifier = new Verifier(module);
  if (verifier.verifyModule({ bodies: false }).length > 0) return false;
  for (const fn of module.functions) {
    if (fn.isDeclaration) continue;
    fn.materialize();
    if (isUnsettled(parser) || verifier.verifyBody(fn).length > 0) return false;
    take(fn);
  }
  parser.forward.checkAllDefined();
  const hasDebugInfo = verifier.sawDebugInfo || module.namedMetadata.has('llvm.dbg.cu');
  return !hasDebugInfo || debugInfoVersion(module) === DEBUG_INFO_VERSION;
}

/** Gives `take` each definition, verified; it may release the body. Null if the file must be parsed as a whole. */
export function parseInTurn(bytes: Uint8Array, fileName: string, take: (fn: IRFunction) => void): Module | null {
  try {
    const parser = new Parser(new Source(bytes, fileName), new Module(fileName, new Context(), ''), null);
    parser.skipsBodies = true;
    parseModule(parser);
    return visitBodies(parser, take) ? parser.module : null;
  } catch (error) {
    if (error instanceof DiagnosticError) return null;
    throw error;
  }
}
