import { type AllocaInst, Attribute, type ConstantInt, Opcode, type Type, TypeKind } from '@tsllvm/ir-core';
import { Address } from '../machine/builder.ts';
import { Base, Pseudo } from '../machine/function.ts';
import type { Selector } from './selector.ts';

const SMALLEST_BUFFER = 8;

function holdsArray(type: Type, isWanted: (array: Type) => boolean): boolean {
  const reached = new Set([type]);
  for (const member of reached) {
    if (member.kind === TypeKind.Array && isWanted(member)) return true;
    if (member.isAggregate()) for (const inner of member.subtypes) reached.add(inner);
  }
  return false;
}

function isAtRisk(alloca: AllocaInst, isStrong: boolean, smallestBuffer: number): boolean {
  if (!alloca.isStatic) return true;
  const count = (alloca.arraySize as ConstantInt).number;
  if (count > 1 && (isStrong || count >= smallestBuffer)) return true;
  if (!isStrong)
    return holdsArray(
      alloca.allocatedType,
      (array) => array.elementAt(0).bitWidth === 8 && array.elementCount >= smallestBuffer,
    );
  const escapes = alloca.uses.some(
    ({ user, index }) => user.opcode !== Opcode.Load && !(user.opcode === Opcode.Store && index === 1),
  );
  return escapes || holdsArray(alloca.allocatedType, () => true);
}

export function needsStackProtector({ fn }: Pick<Selector, 'fn'>): boolean {
  const attributes = fn.attributes.fn;
  if (attributes.has(Attribute.Naked)) return false;
  if (attributes.has(Attribute.StackProtectReq)) return true;
  const isStrong = attributes.has(Attribute.StackProtectStrong);
  if (!isStrong && !attributes.has(Attribute.StackProtect)) return false;
  const smallestBuffer = Number(attributes.getString('stack-protector-buffer-size') ?? SMALLEST_BUFFER);
  return fn.instructions.some((each) => each.opcode === Opcode.Alloca && isAtRisk(each, isStrong, smallestBuffer));
}

export function storeStackProtector(selector: Selector): void {
  const slot = new Address().at(Base.FrameSlot, selector.machine.frame.protectorSlot);
  selector.storeLowBytes(8, slot, selector.loadCanary());
}

/** Before a return or a tail call. The builder goes on in a new block. */
export function checkStackProtector(selector: Selector): void {
  const { builder, machine } = selector;
  if (machine.frame.protectorSlot < 0) return;
  const isSmashed = selector.differsFromSlot(selector.loadCanary(), machine.frame.protectorSlot);
  const [smashed, intact] = [machine.newBlock(), machine.newBlock()];
  builder.branch(isSmashed, smashed, intact, 0.001);
  builder.appendTo(smashed);
  selector.abi.callRuntime('__stack_chk_fail', []);
  builder.emit(Pseudo.Unreachable);
  builder.appendTo(intact);
}
