import { setWord, viewOf } from '../executor/executor.ts';
import { addressOf, entryKey, type Image, type Segment, storeWords } from './image.ts';
import { Base, isThreadLocalTarget, Target, takesStub } from './relocations.ts';
import type { ThreadLocalBlock } from './thread-local.ts';

/** What a symbol stands for. */
export interface Binding {
  /** For a thread-local variable, the offset within its block. */
  readonly address: number;
  /** Where calls go. It differs from `address` once a lazy function has its body. */
  readonly callAddress: number;
  readonly threadLocal: ThreadLocalBlock | undefined;
}

/** The linker's answers about the symbols of one image, by index. */
export interface Resolver {
  bindingOf(symbol: number, target: Target): Binding;
  isFunction(symbol: number): boolean;
}

const PAGE = 4096;
const PIC_HINT = 'compile the object with -fPIC';

function locate(image: Image, symbol: number, target: Target, resolver: Resolver): number {
  if (target === Target.Table) return image.readOnly.address;
  const { address, callAddress, threadLocal } = resolver.bindingOf(symbol, target);
  const { name } = image.object.symbols[symbol];
  if (isThreadLocalTarget(target) !== (threadLocal !== undefined)) {
    throw image.error(`'${name}' is thread-local in one place and not in another`);
  }
  if (target === Target.Symbol) return address;
  if (target === Target.Call) return callAddress;
  const slot = image.entries.get(entryKey(symbol, target))!;
  if (threadLocal === undefined) {
    storeWords(slot, address);
  } else if (target === Target.BlockOffset) {
    return threadLocal.offset + address;
  } else if (target === Target.Descriptor) {
    image.cpu.descriptors!.write(slot, threadLocal.descriptor, address);
  } else if (target >= Target.VariableSlot) {
    storeWords(slot, threadLocal.module, target === Target.BlockSlot ? 0 : threadLocal.offset + address);
  } else if (threadLocal.threadPointerOffset === undefined) {
    throw image.error(`thread-local '${name}' is not at a fixed place`, PIC_HINT);
  } else if (target === Target.ThreadPointerOffset) {
    return threadLocal.threadPointerOffset + address;
  } else {
    storeWords(slot, threadLocal.threadPointerOffset + address);
  }
  return addressOf(slot);
}

function originOf(image: Image, base: Base, place: number): number {
  if (base === Base.Zero) return 0;
  if (base === Base.Place) return place;
  if (base === Base.Page) return place - (place % PAGE);
  return base === Base.Table ? image.readOnly.address : image.base;
}

/** Applies the relocations of the sections in `segment`. */
export function relocate(image: Image, segment: Segment, resolver: Resolver): void {
  const { cpu, object } = image;
  const view = viewOf(segment.bytes);
  const nameOf = (symbol: number): string => object.symbols[symbol].name || 'a section';
  object.sections.forEach(({ relocations }, index) => {
    const section = image.sections[index];
    if (section?.segment !== segment) return;
    for (const { type, symbol, offset, addend } of relocations) {
      const rule = cpu.relocations[type];
      if (!rule) continue;
      const { target, size, minimum, limit, insert } = rule;
      const at = section.offset + offset;
      const origin = originOf(image, rule.base, segment.address + at);
      const location = locate(image, symbol, target, resolver);
      if (size === 8) {
        if (typeof addend === 'number') setWord(view, at, location - origin + addend);
        else view.setBigInt64(at, BigInt(location - origin) + addend, true);
        continue;
      }
      let value = location - origin + Number(addend);
      if (value < minimum || value >= limit) {
        const canUseStub = takesStub(rule) && (target === Target.Call || resolver.isFunction(symbol));
        const stub = canUseStub ? image.entries.get(entryKey(symbol, Target.Call)) : undefined;
        if (stub) {
          cpu.writeStub(stub, location);
          value += addressOf(stub) - location;
        }
        if (value < minimum || value >= limit)
          throw image.error(
            `'${nameOf(symbol)}' is out of reach of a ${Math.log2(limit - minimum)}-bit reference`,
            PIC_HINT,
          );
      }
      if (insert !== undefined) {
        // In an instruction, the addend would belong to the slot's contents, or to the stub's destination.
        if (
          addend !== 0 &&
          (target >= Target.AddressSlot || (target === Target.Call && value !== location - origin + Number(addend)))
        )
          throw image.error(`an offset from '${nameOf(symbol)}' is not supported in relocation type ${type}`);
        if (value % rule.step !== 0) throw image.error(`'${nameOf(symbol)}' is not aligned to ${rule.step} bytes`);
        view.setInt32(at, insert(view.getInt32(at, true), value), true);
      } else if (size === 4) view.setUint32(at, value, true);
      else if (size === 2) view.setUint16(at, value, true);
      else view.setUint8(at, value);
    }
  });
}
