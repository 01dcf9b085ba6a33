import { Address, Base, Pseudo } from '@tsllvm/codegen';
import { type AllocaInst, Attribute, type ConstantInt, Opcode, type Type, TypeKind } from '@tsllvm/ir-core';
import { Condition, form, Segment } from '../mc/index.ts';
import { callRuntime } from './calls.ts';
import type { X86Selector } from './selector.ts';
import { runtimeVariableAddress } from './symbols.ts';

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

export function needsStackProtector({ fn }: X86Selector): boolean {
  const attributes = fn.attributes.fn;
  if (attributes.has(Attribute.Naked)) return false;
  if (attributes.has(Attribute.StackProtectReq)) return true;
  const isStrong = attributes.has(Attribute.StackProtectStrong);
  if (!isStrong && !attributes.has(Attribute.StackProtect)) return false;
  const smallestBuffer = Number(attributes.getString('stack-protector-buffer-size') ?? SMALLEST_BUFFER);
  return fn.instructions.some((each) => each.opcode === Opcode.Alloca && isAtRisk(each, isStrong, smallestBuffer));
}

function canaryAddress(selector: X86Selector): Address {
  const { segment, offset, symbol } = selector.settings.stackGuard;
  if (segment === Segment.None) return new Address().atRegister(runtimeVariableAddress(selector, symbol));
  const address =
    symbol === ''
      ? new Address().at(Base.None, 0, offset)
      : new Address().at(Base.Symbol, selector.emitter.out.symbol(symbol));
  address.segment = segment;
  return address;
}

export function loadCanary(selector: X86Selector, result: number = selector.temporary()): number {
  const address = canaryAddress(selector);
  selector.builder
    .emit(form('mov', 'rm', 64))
    .def(result)
    .memory(address);
  return result;
}

export function storeStackProtector(selector: X86Selector): void {
  const canary = loadCanary(selector);
  selector.builder
    .emit(form('mov', 'mr', 64))
    .slot(selector.machine.frame.protectorSlot)
    .use(canary);
}

/** Before a return or a tail call. The builder goes on in a new block. */
export function checkStackProtector(selector: X86Selector): void {
  const { builder, machine } = selector;
  if (machine.frame.protectorSlot < 0) return;
  const canary = loadCanary(selector);
  const [smashed, intact] = [machine.newBlock(), machine.newBlock()];
  builder
    .emit(form('cmp', 'rm', 64))
    .use(canary)
    .slot(machine.frame.protectorSlot);
  builder.branch(Condition.NE, smashed, intact, 0.001);
  builder.appendTo(smashed);
  callRuntime(selector, '__stack_chk_fail', []);
  builder.emit(Pseudo.Unreachable);
  builder.appendTo(intact);
}
