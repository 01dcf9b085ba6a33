// Vector instructions that exist only in VEX encoding. `expand.ts` describes the notation.

function maskedMove(load: string, store: string, properties: string): string {
  return `${properties}| =v, v, mL: 66 0f 38 ${load}; =mL, v@v, v: 66 0f 38 ${store}`;
}

/** The operands are the result, the address with a vector of indices, and the mask, which is cleared. */
function gather(opcode: string, elementBits: 32 | 64, indexBits: 32 | 64): string {
  const data = elementBits < indexBits ? 'x' : 'y';
  const index = indexBits < elementBits ? 128 : 256;
  return `avx2 ${elementBits === 64 ? 'w' : ''}| +x, m${elementBits}, +x: 66 0f 38 ${opcode} index=128;
    +${data}, m${elementBits}, +${data}: l 66 0f 38 ${opcode} index=${index}`;
}

/** @timeless */
// biome-ignore format: a line for each instruction
export const AVX = {
  vzeroupper: ': 0f 77 effect',
  vzeroall: ': l 0f 77 effect',
  vbroadcastss: '=v, m32: 66 0f 38 18; =v, X: 66 0f 38 18 avx2',
  vbroadcastsd: '=y, m64: 66 0f 38 19; =y, X: 66 0f 38 19 avx2',
  vbroadcastf128: '=y, m128: 66 0f 38 1a',
  vbroadcasti128: '=y, m128: 66 0f 38 5a avx2',
  vpbroadcastb: '=v, xm8: 66 0f 38 78 avx2',
  vpbroadcastw: '=v, xm16: 66 0f 38 79 avx2',
  vpbroadcastd: '=v, xm32: 66 0f 38 58 avx2',
  vpbroadcastq: '=v, xm64: 66 0f 38 59 avx2',
  vinsertf128: '=y, y, xm128, i8: 66 0f 3a 18',
  vinserti128: '=y, y, xm128, i8: 66 0f 3a 38 avx2',
  vextractf128: '=xm128, y, i8: 66 0f 3a 19',
  vextracti128: '=xm128, y, i8: 66 0f 3a 39 avx2',
  vperm2f128: '=y, y, ym256, i8: 66 0f 3a 06',
  vperm2i128: '=y, y, ym256, i8: 66 0f 3a 46 avx2',
  vpermilps: '=v, v, vm: 66 0f 38 0c; =v, vm, i8: 66 0f 3a 04',
  vpermilpd: '=v, v, vm: 66 0f 38 0d; =v, vm, i8: 66 0f 3a 05',
  vpermd: '=y, y, ym256: 66 0f 38 36 avx2',
  vpermps: '=y, y, ym256: 66 0f 38 16 avx2',
  vpermq: '=y, ym256, i8: w 66 0f 3a 00 avx2',
  vpermpd: '=y, ym256, i8: w 66 0f 3a 01 avx2',
  vpblendd: '=v, v, vm, i8: 66 0f 3a 02 avx2',
  vblendvps: '=v, v, vm, v: 66 0f 3a 4a',
  vblendvpd: '=v, v, vm, v: 66 0f 3a 4b',
  vpblendvb: '=v, v, vm, v: 66 0f 3a 4c wide=avx2',
  vtestps: 'v, vm: 66 0f 38 0e flags',
  vtestpd: 'v, vm: 66 0f 38 0f flags',
  vpsrlvd: '=v, v, vm: 66 0f 38 45 avx2',
  vpsrlvq: '=v, v, vm: w 66 0f 38 45 avx2',
  vpsravd: '=v, v, vm: 66 0f 38 46 avx2',
  vpsllvd: '=v, v, vm: 66 0f 38 47 avx2',
  vpsllvq: '=v, v, vm: w 66 0f 38 47 avx2',
  vmaskmovps: maskedMove('2c', '2e', ''),
  vmaskmovpd: maskedMove('2d', '2f', ''),
  vpmaskmovd: maskedMove('8c', '8e', 'avx2'),
  vpmaskmovq: maskedMove('8c', '8e', 'avx2 w'),
  vpgatherdd: gather('90', 32, 32), vpgatherdq: gather('90', 64, 32),
  vpgatherqd: gather('91', 32, 64), vpgatherqq: gather('91', 64, 64),
  vgatherdps: gather('92', 32, 32), vgatherdpd: gather('92', 64, 32),
  vgatherqps: gather('93', 32, 64), vgatherqpd: gather('93', 64, 64),
  vcvtph2ps: '=v, xm/2: 66 0f 38 13 f16c',
  vcvtps2ph: '=xm/2, v, i8: 66 0f 3a 1d f16c',
};

/** The low half of the opcode of each fused multiply-add's packed forms. */
const FUSED = { fmaddsub: 6, fmsubadd: 7, fmadd: 8, fmsub: 10, fnmadd: 12, fnmsub: 14 };
const ORDERS = { 132: 0x90, 213: 0xa0, 231: 0xb0 };
type Fused = keyof typeof FUSED;
type Order = keyof typeof ORDERS;

export type FusedMnemonic =
  `v${Fused}${Order}p${'s' | 'd'}` | `v${Exclude<Fused, 'fmaddsub' | 'fmsubadd'>}${Order}s${'s' | 'd'}`;

export function fusedMultiplyAdds(): Record<FusedMnemonic, string> {
  const entries: Record<string, string> = {};
  for (const [name, low] of Object.entries(FUSED)) {
    for (const [order, high] of Object.entries(ORDERS)) {
      const packed = `66 0f 38 ${(high + low).toString(16)} fma`;
      const scalar = `66 0f 38 ${(high + low + 1).toString(16)} fma`;
      entries[`v${name}${order}ps`] = `+v, v, vm: ${packed}`;
      entries[`v${name}${order}pd`] = `+v, v, vm: w ${packed}`;
      if (low < FUSED.fmadd) continue;
      entries[`v${name}${order}ss`] = `+x, x, xm32: ${scalar}`;
      entries[`v${name}${order}sd`] = `+x, x, xm64: w ${scalar}`;
    }
  }
  return entries as Record<FusedMnemonic, string>;
}
