// The intrinsics named `llvm.aarch64.*`.

import { type CallLike, ValueKind } from '@tsllvm/ir-core';
import { FORMS, form, formsOf, NO_FORM } from '../mc/forms.ts';
import type { AArch64Selector } from './selector.ts';
import { selectNeonIntrinsic } from './vector/neon-intrinsics.ts';

const PREFIX = 'llvm.aarch64.';

/** The instructions that take one number, with its operand. */
const NUMBERED: Readonly<Record<string, string>> = { hint: '#u7', dmb: '#u4', dsb: '#u4', isb: '#u4' };

export function selectTargetIntrinsic(selector: AArch64Selector, call: CallLike): void {
  const name = call.callee.name.startsWith(PREFIX) ? call.callee.name.slice(PREFIX.length) : '';
  const [first] = call.arguments;
  const numbered = Object.hasOwn(NUMBERED, name) ? form(name, NUMBERED[name]) : NO_FORM;
  if (
    numbered !== NO_FORM &&
    first?.kind === ValueKind.ConstantInt &&
    FORMS[numbered].operands[0].accepts(first.number)
  )
    selector.perform(numbered, [], first.number);
  else if ((name === 'cls' && first?.type.bitWidth === 32) || (name === 'cls64' && first?.type.bitWidth === 64))
    selector.move(form('cls', '$, $', first.type.bitWidth), selector.register(first), selector.result(call));
  else if (name === 'clrex') selector.perform(form(name), []);
  else if (
    /^crc32c?[bhwx]$/.test(name) &&
    call.argumentCount === 2 &&
    call.arguments.every(({ type }) => type.isInteger())
  )
    selector.compute(
      formsOf(name)[0],
      selector.result(call),
      call.arguments.map((operand) => selector.register(operand)),
    );
  else if (name.startsWith('sve.')) throw selector.unsupported(`the SVE intrinsic @${call.callee.name}`);
  else selectNeonIntrinsic(selector, call);
}
