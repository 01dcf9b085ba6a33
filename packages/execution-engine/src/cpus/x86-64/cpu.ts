import { CommonRelocation, type Relocation, X86Relocation } from '@tsllvm/object';
import { viewOf } from '../../executor/executor.ts';
import { addressOf, type Place, storeWords } from '../../linker/image.ts';
import { Base, type RelocationRules, rule, Target, word } from '../../linker/relocations.ts';
import { type Cpu, type LazyStubs, LazySymbol, STUB_SIZE } from '../cpu.ts';
import { fxsaveResolver, x86Probe, xsaveResolver } from '../routines.precomputed.ts';

/** @timeless */
const RELOCATIONS: RelocationRules = {
  [X86Relocation.None]: null,
  [X86Relocation.Absolute64]: rule(Target.Symbol, Base.Zero, word(8)),
  [X86Relocation.Absolute32]: rule(Target.Symbol, Base.Zero, word(4, 'unsigned')),
  [X86Relocation.Absolute32Signed]: rule(Target.Symbol, Base.Zero, word(4)),
  [X86Relocation.Absolute16]: rule(Target.Symbol, Base.Zero, word(2, 'either')),
  [X86Relocation.Absolute8]: rule(Target.Symbol, Base.Zero, word(1, 'either')),
  [X86Relocation.Pc64]: rule(Target.Symbol, Base.Place, word(8)),
  [X86Relocation.Pc32]: rule(Target.Symbol, Base.Place, word(4)),
  [X86Relocation.Pc16]: rule(Target.Symbol, Base.Place, word(2)),
  [X86Relocation.Pc8]: rule(Target.Symbol, Base.Place, word(1)),
  [X86Relocation.GotOff64]: rule(Target.Symbol, Base.Table, word(8)),
  [X86Relocation.Plt32]: rule(Target.Call, Base.Place, word(4)),
  [X86Relocation.PltOff64]: rule(Target.Symbol, Base.Table, word(8)),
  [X86Relocation.GotPc32]: rule(Target.Table, Base.Place, word(4)),
  [X86Relocation.GotPc64]: rule(Target.Table, Base.Place, word(8)),
  [X86Relocation.Got32]: rule(Target.AddressSlot, Base.Table, word(4)),
  [X86Relocation.Got64]: rule(Target.AddressSlot, Base.Table, word(8)),
  [X86Relocation.GotPcRel]: rule(Target.AddressSlot, Base.Place, word(4)),
  [X86Relocation.GotPcRelX]: rule(Target.AddressSlot, Base.Place, word(4)),
  [X86Relocation.RexGotPcRelX]: rule(Target.AddressSlot, Base.Place, word(4)),
  [X86Relocation.GotPcRel64]: rule(Target.AddressSlot, Base.Place, word(8)),
  [CommonRelocation.ImageRelative32]: rule(Target.Symbol, Base.Image, word(4, 'unsigned')),
  [X86Relocation.DtpOff32]: rule(Target.BlockOffset, Base.Zero, word(4)),
  [X86Relocation.DtpOff64]: rule(Target.BlockOffset, Base.Zero, word(8)),
  [X86Relocation.TpOff32]: rule(Target.ThreadPointerOffset, Base.Zero, word(4)),
  [X86Relocation.TpOff64]: rule(Target.ThreadPointerOffset, Base.Zero, word(8)),
  [X86Relocation.GotTpOff]: rule(Target.ThreadPointerOffsetSlot, Base.Place, word(4)),
  [X86Relocation.TlsGd]: rule(Target.VariableSlot, Base.Place, word(4)),
  [X86Relocation.TlsLd]: rule(Target.BlockSlot, Base.Place, word(4)),
};

/** `jmp *displacement(%rip)`, without the displacement. */
const JUMP_THROUGH = [0xff, 0x25];
/** jmp *slot(%rip); push $number; jmp resolver */
const LAZY_STUB = [0xff, 0x25, 0, 0, 0, 0, 0x68, 0, 0, 0, 0, 0xe9, 0, 0, 0, 0];

function writeStub({ segment, offset }: Place, destination: number): void {
  segment.bytes.set([...JUMP_THROUGH, 2], offset);
  storeWords({ segment, offset: offset + 8 }, destination);
}

function writeIndirectFunction(code: Place, slot: Place, resolver: number): void {
  const bytes = code.segment.bytes.subarray(code.offset);
  const putDisplacement = (at: number, target: number): void =>
    viewOf(bytes).setInt32(at, target - (addressOf(code) + at + 4), true);
  bytes.set(JUMP_THROUGH);
  putDisplacement(2, addressOf(slot));
  // sub $40, %rsp; call resolver; mov %rax, slot(%rip); add $40, %rsp; ret
  bytes.set(
    [0x48, 0x83, 0xec, 40, 0xe8, 0, 0, 0, 0, 0x48, 0x89, 0x05, 0, 0, 0, 0, 0x48, 0x83, 0xc4, 40, 0xc3],
    STUB_SIZE,
  );
  putDisplacement(STUB_SIZE + 5, resolver);
  putDisplacement(STUB_SIZE + 12, addressOf(slot));
}

/** A slot first points back into its stub, which pushes the function's number. */
function lazyStubs(count: number, firstNumber: number): LazyStubs {
  const tail = count * STUB_SIZE;
  const bytes = new Uint8Array(tail + 5);
  const view = viewOf(bytes);
  const relocations: Relocation[] = [];
  const slotRelocations: Relocation[] = [];
  for (let index = 0; index < count; index++) {
    const [start, slot] = [index * STUB_SIZE, index * 8];
    bytes.set(LAZY_STUB, start);
    view.setInt32(start + 7, firstNumber + index, true);
    view.setInt32(start + 12, tail - (start + STUB_SIZE), true);
    relocations.push({ offset: start + 2, type: X86Relocation.Pc32, symbol: LazySymbol.Slots, addend: slot - 4 });
    slotRelocations.push({ offset: slot, type: X86Relocation.Absolute64, symbol: LazySymbol.Code, addend: start + 6 });
  }
  bytes[tail] = 0xe9;
  relocations.push({ offset: tail + 1, type: X86Relocation.Plt32, symbol: LazySymbol.Resolver, addend: -4 });
  return { bytes, relocations, slotRelocations };
}

export const X86_64: Cpu = {
  architecture: 'x86-64',
  levels: ['x86-64-v3', 'x86-64-v2', 'x86-64'],
  checksDivisors: true,
  relocations: RELOCATIONS,
  writeStub,
  indirectFunctionSize: 48,
  writeIndirectFunction,
  lazyStubs,
  resolver: (features) => (features.includes('+xsave') ? xsaveResolver() : fxsaveResolver()),
  probe: x86Probe,
};
