import { X86Relocation } from '@tsllvm/object';
import { setWord, viewOf } from '../executor/executor.ts';
import { addressOf, entryKey, type Image, type Place, type Segment, STUB_SIZE } from './image.ts';
import { Base, isThreadLocalTarget, RELOCATION_RULES, Target } from './relocations.ts';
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

/** `jmp *displacement(%rip)`, without the displacement. */
const JUMP_THROUGH = [0xff, 0x25];

function store({ segment, offset }: Place, ...words: number[]): void {
  for (let index = 0; index < words.length; index++) setWord(viewOf(segment.bytes), offset + index * 8, words[index]);
}

function fillStub(stub: Place, destination: number): number {
  stub.segment.bytes.set([...JUMP_THROUGH, 2], stub.offset);
  store({ segment: stub.segment, offset: stub.offset + 8 }, destination);
  return addressOf(stub);
}

/** Writes the code of an indirect function, and returns the address of the function that resolves it. */
export function fillIndirectFunction(code: Place, slot: Place, resolver: number): number {
  const bytes = code.segment.bytes.subarray(code.offset);
  const putDisplacement = (at: number, target: number): void =>
    viewOf(bytes).setInt32(at, target - (addressOf(code) + at + 4), true);
  bytes.set(JUMP_THROUGH);
  putDisplacement(2, addressOf(slot));
  // push %rax; call resolver; mov %rax, slot(%rip); pop %rax; ret
  bytes.set([0x50, 0xe8, 0, 0, 0, 0, 0x48, 0x89, 0x05, 0, 0, 0, 0, 0x58, 0xc3], STUB_SIZE);
  putDisplacement(STUB_SIZE + 2, resolver);
  putDisplacement(STUB_SIZE + 9, addressOf(slot));
  return addressOf(code) + STUB_SIZE;
}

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
    store(slot, address);
  } else if (target === Target.BlockOffset) {
    return threadLocal.offset + address;
  } else if (target >= Target.VariableSlot) {
    store(slot, threadLocal.module, target === Target.BlockSlot ? 0 : threadLocal.offset + address);
  } else if (threadLocal.threadPointerOffset === undefined) {
    throw image.error(`thread-local '${name}' is not at a fixed place`, 'compile the object with -fPIC');
  } else if (target === Target.ThreadPointerOffset) {
    return threadLocal.threadPointerOffset + address;
  } else {
    store(slot, threadLocal.threadPointerOffset + address);
  }
  return addressOf(slot);
}

/** Applies the relocations of the sections in `segment`. */
export function relocate(image: Image, segment: Segment, resolver: Resolver): void {
  const view = viewOf(segment.bytes);
  image.object.sections.forEach(({ relocations }, index) => {
    const section = image.sections[index];
    if (section?.segment !== segment) return;
    for (const { type, symbol, offset, addend } of relocations) {
      if (type === X86Relocation.None) continue;
      const { target, base, size, minimum, limit } = RELOCATION_RULES[type]!;
      const at = section.offset + offset;
      const origin = base === Base.Zero ? 0 : base === Base.Place ? segment.address + at : image.readOnly.address;
      const location = locate(image, symbol, target, resolver);
      if (size === 8) {
        if (typeof addend === 'number') setWord(view, at, location - origin + addend);
        else view.setBigInt64(at, BigInt(location - origin) + addend, true);
        continue;
      }
      let value = location - origin + Number(addend);
      if (value < minimum || value >= limit) {
        const canUseStub = target === Target.Call || (target === Target.Symbol && resolver.isFunction(symbol));
        const stub = canUseStub ? image.entries.get(entryKey(symbol, Target.Call)) : undefined;
        if (stub) value += fillStub(stub, location) - location;
        if (value < minimum || value >= limit) {
          const name = image.object.symbols[symbol].name || 'a section';
          throw image.error(
            `'${name}' is out of reach of a ${size * 8}-bit reference`,
            'compile the object with -fPIC',
          );
        }
      }
      if (size === 4) view.setUint32(at, value, true);
      else if (size === 2) view.setUint16(at, value, true);
      else view.setUint8(at, value);
    }
  });
}
