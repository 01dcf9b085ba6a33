import {
  canonicalIntrinsicName,
  Intrinsic,
  intrinsicAttributes,
  intrinsicOverloads,
  isKnownIntrinsic,
  lookupIntrinsic,
} from '../intrinsics/index.ts';
import type { IRFunction, Module } from '../model/index.ts';
import { claimName, type Rewrite, rewriteCalls } from './call-rewriter.ts';
import { debugIntrinsicRewrite } from './debug-intrinsics.ts';
import { signatureRewrite, upgradeSplice, upgradeStructResult } from './signatures.ts';
import { x86Rewrite } from './x86.ts';

const PREFIX = 'llvm.';

/** Intrinsics that have changed in name only. */
const RENAMINGS: readonly (readonly [RegExp, string])[] = [
  [/^experimental\.vector\.reduce\.v2\./, 'vector.reduce.'],
  [/^experimental\.(?=stepvector|vector\.(reduce|partial\.reduce|extract|insert|reverse|(de)?interleave2)\.)/, ''],
  [/^flt\.rounds$/, 'get.rounding'],
  [/^invariant\.group\.barrier/, 'launder.invariant.group'],
  [/^(aarch64|arm)\.thread\.pointer$/, 'thread.pointer'],
  [/^frame(?=escape$|recover$)/, 'local'],
];

/** Gives `fn` another name. As in LLVM it goes to the end of the module, or merges with an equal declaration. */
function rename(fn: IRFunction, name: string): void {
  if (name === fn.name) return;
  const module = fn.parent!;
  const equal = claimName(module, name, fn.functionType);
  if (equal === null) {
    fn.removeFromParent();
    fn.name = name;
    module.add(fn);
  } else if (equal.type === fn.type) {
    module.materializeAll();
    fn.replaceAllUsesWith(equal);
    fn.eraseFromParent();
  }
}

/** Finds the rewrite for a name that is no intrinsic's any more. */
function retiredRewrite(fn: IRFunction, name: string): Rewrite | null {
  if (name.startsWith('x86.')) return x86Rewrite(fn, name.slice('x86.'.length));
  if (name === 'stackprotectorcheck') return () => null;
  return /^(experimental\.)?vector\.splice(\.|$)/.test(name) ? upgradeSplice(fn) : null;
}

function currentIntrinsic(fn: IRFunction, name: string): Intrinsic {
  if (fn.intrinsic !== Intrinsic.Unknown) return fn.intrinsic;
  const renaming = RENAMINGS.find(([pattern]) => pattern.test(name));
  return renaming === undefined ? fn.intrinsic : lookupIntrinsic(PREFIX + name.replace(...renaming));
}

function upgradeDeclaration(fn: IRFunction): void {
  const name = fn.name.slice(PREFIX.length);
  const type = fn.functionType;
  const id = currentIntrinsic(fn, name);
  const isKnown = isKnownIntrinsic(id);
  let rewrite = debugIntrinsicRewrite(name, type) ?? (isKnown ? signatureRewrite(fn, id) : retiredRewrite(fn, name));
  if (isKnown && intrinsicOverloads(id, type) === undefined) rewrite ??= upgradeStructResult(fn, id);
  if (rewrite !== null) rewriteCalls(fn, rewrite);
  else if (isKnown) {
    // A type that does not match is left for the verifier to report.
    const canonical = canonicalIntrinsicName(fn.parent!, id, type);
    if (canonical === undefined) return;
    fn.attributes = intrinsicAttributes(id, type);
    rename(fn, canonical);
  } else if (type.subtypes.some(({ scalar }) => scalar.isPointer())) {
    // All that can be done for an intrinsic of another target: drop the pointee types from its name.
    rename(fn, fn.name.replace(/(\.(?:(?:nx)?v\d+)?p\d+)(?:p\d+)*(?:(?:nx)?v\d+)?(?:i|f|bf)\d+(?=\.|$)/g, '$1'));
  }
}

/** Brings every intrinsic's name, type and attributes up to date, with its calls. */
export function upgradeIntrinsics(module: Module): void {
  for (const fn of module.functions) {
    if (fn.intrinsic !== Intrinsic.None && fn.isDeclaration && fn.parent !== null) upgradeDeclaration(fn);
  }
}
