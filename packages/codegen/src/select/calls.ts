import {
  Attribute,
  type CallBrInst,
  type CallLike,
  Intrinsic,
  type InvokeInst,
  type LandingPadInst,
  Opcode,
  ValueKind,
} from '@tsllvm/ir-core';
import { STACK_MAP_BUNDLE } from '../legalize/statepoints.ts';
import { EdgeKind } from '../machine/block.ts';
import { Address } from '../machine/builder.ts';
import { Base, InstructionFlag, NO_REGISTER, Pseudo } from '../machine/function.ts';
import { displaced } from './address.ts';
import { type ArgumentLayout, resultOffsets } from './argument-layout.ts';
import { PLACING_ATTRIBUTES } from './convention.ts';
import type { Binding } from './function-abi.ts';
import { loadInteger, loadPart } from './memory.ts';
import { copyInline } from './memory-intrinsics.ts';
import { PartKind } from './parts.ts';
import { finishReceiving, passedRegisters, receivingRegisters } from './repack.ts';
import type { Selector } from './selector.ts';
import { beginPadding, markSite, stackMapSiteOf } from './stack-maps.ts';

/** Bundles that do not change how the call is made. */
const IGNORED_BUNDLES = ['convergencectrl', 'cfguardtarget', 'funclet', STACK_MAP_BUNDLE];

export function findUnknownBundle(call: CallLike): string | undefined {
  return call.hasBundles ? call.bundles.find(({ tag }) => !IGNORED_BUNDLES.includes(tag))?.tag : undefined;
}

export function layOutArguments(selector: Selector, call: CallLike, hasResultPointer: boolean): ArgumentLayout {
  const bundle = findUnknownBundle(call);
  if (bundle !== undefined) throw selector.unsupported(`a call with the operand bundle "${bundle}"`);
  selector.attributeChecker.checkCall(call, selector.fn);
  const declared = call.calledFunction?.attributes;
  const layout = selector.abi.layoutFor(
    call.callingConvention,
    (declared ?? call.attributes).fn,
    call.functionType.isVarArg,
  );
  if (call.functionType.isVarArg) layout.fixedCount = call.functionType.parameters.length;
  if (hasResultPointer) layout.add(-1, call.context.ptr, null);
  for (let index = 0; index < call.argumentCount; index++) {
    const own = call.attributes.parameter(index);
    const theirs = declared?.parameter(index) ?? own;
    const isPlacedByCallee = theirs !== own && PLACING_ATTRIBUTES.some((kind) => theirs.has(kind) && !own.has(kind));
    layout.add(index, call.operand(index).type, isPlacedByCallee ? theirs : own);
  }
  return layout;
}

function argumentRegisters(selector: Selector, call: CallLike, argument: number): number[] {
  const own = call.attributes.parameter(argument);
  return passedRegisters(selector, call.operand(argument), own, call.calledFunction?.attributes.parameter(argument));
}

/** Whether the callee may leave anything in the registers that are usually its to keep. Ours never do. */
export function savesNoRegisters({ attributes, calledFunction }: CallLike): boolean {
  if (calledFunction !== null && !calledFunction.isDeclarationForLinker && !calledFunction.isInterposable) return false;
  return (calledFunction?.attributes ?? attributes).fn.getString('no_callee_saved_registers') !== undefined;
}

/** Stores the stack arguments `start` bytes from `base`, and returns where the others go. */
export function passArguments(
  selector: Selector,
  call: CallLike,
  layout: ArgumentLayout,
  resultPointer: number,
  base: Base,
  start = 0,
): Binding[] {
  const bindings: Binding[] = [];
  const stores: (() => void)[] = [];
  let sources: number[] = [];
  for (const { argument, part, partIndex, register, offset, size, copiedSize, isIndirect } of layout.placements) {
    if (isIndirect) {
      if (partIndex === 0 && copiedSize < 0) sources = argumentRegisters(selector, call, argument);
      const alignment = Math.max(size, call.attributes.parameter(argument).alignment, 16);
      const copy = selector.scratch(Math.max(size, copiedSize), alignment);
      if (copiedSize < 0) selector.storeVector(size, copy, sources[partIndex]);
      else copyInline(selector, copy, selector.matchAddress(call.operand(argument)), copiedSize);
      const pointer = selector.addressOf(copy);
      if (register !== NO_REGISTER) bindings.push([pointer, register]);
      else stores.push(() => selector.storeLowBytes(8, new Address().at(base, 0, start + offset), pointer));
      continue;
    }
    if (argument === layout.error?.argument) {
      bindings.push([loadInteger(selector, 8, selector.matchAddress(call.operand(argument))), register]);
      continue;
    }
    if (register !== NO_REGISTER) {
      if (partIndex === 0) sources = argument < 0 ? [resultPointer] : argumentRegisters(selector, call, argument);
      bindings.push([sources[partIndex], register]);
      continue;
    }
    const value = call.operand(argument);
    const destination = new Address().at(base, 0, start + offset);
    const ownStore = selector.abi.ownArgumentStore(value, destination);
    if (ownStore !== null) stores.push(ownStore);
    else if (copiedSize >= 0) {
      let source = selector.matchAddress(value);
      if (base === Base.IncomingArguments) {
        // The object may be one of our own arguments, which others are about to overwrite.
        const copy = selector.scratch(Math.max(copiedSize, 1), 16);
        copyInline(selector, copy, source, copiedSize);
        source = copy;
      }
      stores.push(() => copyInline(selector, destination, source, copiedSize));
    } else {
      if (partIndex === 0) sources = argumentRegisters(selector, call, argument);
      const source = sources[partIndex];
      if (part.kind === PartKind.Integer) stores.push(() => selector.storeLowBytes(size, destination, source));
      else stores.push(() => selector.storeVector(size, destination, source));
    }
  }
  for (const store of stores) store();
  return bindings;
}

function selectOrdinaryCall(selector: Selector, call: CallLike): void {
  const { abi, builder, machine } = selector;
  if (savesNoRegisters(call)) throw selector.unsupported('a call of a function with "no_callee_saved_registers"');
  const parts = selector.passedParts.of(call.type);
  const results = abi.registersOfResult(parts, call.callingConvention);
  const layout = layOutArguments(selector, call, results === null);
  const offsets = results === null ? resultOffsets(parts) : null;
  const buffer =
    offsets &&
    selector.scratch(
      Math.max(offsets[parts.length], selector.layout.allocSize(call.type)),
      selector.layout.abiAlignment(call.type),
    );
  const site = stackMapSiteOf(selector, call);
  const beginCall = site?.padding ? () => beginPadding(selector, site.padding) : abi.prepareCall(call, null);
  const resultPointer = buffer === null ? NO_REGISTER : selector.addressOf(buffer);
  const bindings = passArguments(selector, call, layout, resultPointer, Base.OutgoingArguments);
  if (call.functionType.isVarArg) abi.describeVariadic(layout, bindings);
  machine.frame.outgoingSize = Math.max(machine.frame.outgoingSize, layout.stackSize, layout.poppedSize);
  // The callee may leave by a tail call that moves the return address, which an unwinder cannot follow from the stack pointer.
  if (layout.pops && layout.convention.allowsStackArguments && !call.hasFnAttribute(Attribute.NoUnwind))
    machine.frame.needsFramePointer = true;
  if (layout.stackAlignment > 16) machine.frame.alignment = Math.max(machine.frame.alignment, layout.stackAlignment);

  const first = selector.isDemanded(call) ? receivingRegisters(selector, call) : NO_REGISTER;
  const error = layout.error === null ? NO_REGISTER : selector.temporary();
  beginCall();
  builder.flag(InstructionFlag.Call);
  for (let index = 0; index < bindings.length; index++) builder.fixedUse(bindings[index][0], bindings[index][1]);
  for (let index = 0; first !== NO_REGISTER && results !== null && index < results.length; index++) {
    if (results[index] >= 0) builder.fixedDef(first + index, results[index]);
  }
  if (layout.error !== null) builder.fixedDef(error, layout.error.register);
  abi.clobber(call, layout, bindings, results);
  builder.pops(layout.poppedSize);
  if (site !== null) markSite(selector, site);
  if (call.hasFnAttribute(Attribute.NoMerge)) builder.flag(InstructionFlag.Unique);
  if (call.hasFnAttribute(Attribute.ReturnsTwice)) builder.flag(InstructionFlag.ReturnsTwice);
  if (call.opcode === Opcode.Invoke && selector.funclets === null) builder.flag(InstructionFlag.SideExit);

  if (layout.error !== null)
    selector.storeLowBytes(8, selector.matchAddress(call.operand(layout.error.argument)), error);
  if (results !== null) abi.receiveOwnResults(call, results, first);
  if (first === NO_REGISTER) return;
  for (let index = 0; buffer !== null && index < parts.length; index++)
    loadPart(selector, parts[index], displaced(buffer, offsets![index]), first + index);
  finishReceiving(selector, call, first);
}

export function selectCall(selector: Selector, call: CallLike): void {
  const { callee } = call;
  if (callee.kind === ValueKind.InlineAsm) selector.selectInlineAsm(call, callee);
  else if (call.intrinsic !== Intrinsic.None) selector.selectIntrinsic(call);
  else selectOrdinaryCall(selector, call);
}

/** An invoke or callbr, and the edges that leave it. */
export function selectCallTerminator(selector: Selector, call: InvokeInst | CallBrInst): void {
  selector.prepareEdges(call);
  const mayUnwind = call.opcode === Opcode.Invoke && call.intrinsic === Intrinsic.None;
  selectCall(selector, call);
  if (mayUnwind) selector.funclets?.markInvoke(call);
  selector.jump(selector.blockOf(call.normalDestination));
  if (mayUnwind && selector.funclets === null)
    selector.addEdge(selector.blockOf(call.unwindDestination), 0.001, EdgeKind.Unwind);
}

export function selectLandingPad(
  selector: Selector,
  pad: LandingPadInst,
  exceptionRegister: number,
  typeRegister: number,
): void {
  const { builder } = selector;
  const parts = selector.parts.of(pad.type);
  if (parts.length > 2 || parts.some((part) => part.kind !== PartKind.Integer))
    throw selector.unsupported(`a landingpad of type ${pad.type}`);
  const first = selector.result(pad);
  builder.emit(Pseudo.LiveIn);
  for (let index = 0; index < parts.length; index++)
    builder.fixedDef(first + index, index === 0 ? exceptionRegister : typeRegister);
}
