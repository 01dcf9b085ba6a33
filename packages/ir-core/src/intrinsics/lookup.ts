import { Intrinsic } from './ids.ts';
import { parseSignature, type Signature } from './signature.ts';
import { type IntrinsicRow, intrinsicRows } from './table.ts';

const PREFIX = 'llvm.';
const MAX_BASE_NAME_LENGTH = 64;
const FIRST_KNOWN = Intrinsic.Unknown + 1;

let rows: IntrinsicRow[] | undefined;
let byName: Map<string, Intrinsic> | undefined;
const signatures = new Map<Intrinsic, Signature>();

export function isKnownIntrinsic(id: Intrinsic): boolean {
  return id >= FIRST_KNOWN;
}

/** @internal */
export function intrinsicRow(id: Intrinsic): IntrinsicRow {
  rows ??= intrinsicRows();
  return rows[id - FIRST_KNOWN];
}

/** The name without its type suffixes, such as `llvm.memcpy`. */
export function intrinsicBaseName(id: Intrinsic): string {
  return PREFIX + intrinsicRow(id)[1];
}

export function intrinsicSignature(id: Intrinsic): Signature {
  let signature = signatures.get(id);
  if (signature === undefined) {
    signature = parseSignature(intrinsicRow(id)[2]);
    signatures.set(id, signature);
  }
  return signature;
}

/** The intrinsic that a function of this name is. As in LLVM, type suffixes need not be right, or even there. */
export function lookupIntrinsic(name: string): Intrinsic {
  if (!name.startsWith(PREFIX)) return Intrinsic.None;
  if (byName === undefined) {
    rows ??= intrinsicRows();
    byName = new Map();
    for (const row of rows) byName.set(row[1], row[0]);
  }
  const longest = name.length > MAX_BASE_NAME_LENGTH ? name.lastIndexOf('.', MAX_BASE_NAME_LENGTH) : name.length;
  for (let end = longest; end > PREFIX.length; end = name.lastIndexOf('.', end - 1)) {
    const id = byName.get(name.slice(PREFIX.length, end));
    if (id !== undefined)
      return end === name.length || intrinsicSignature(id).overloadCount > 0 ? id : Intrinsic.Unknown;
  }
  return Intrinsic.Unknown;
}

const INVOKABLE =
  /^llvm\.(donothing$|seh\.(try|scope)\.|coro\.(resume|destroy|await\.suspend\..*)$|experimental\.(patchpoint|gc\.statepoint)|wasm\.(re)?throw$)/;

/** Whether the intrinsic of that name may be the callee of an `invoke`. */
export function canInvokeIntrinsic(name: string): boolean {
  return INVOKABLE.test(name);
}
