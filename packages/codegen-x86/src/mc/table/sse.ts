// SSE instructions. `expand.ts` describes the notation, and derives each one's VEX twin: `vaddps` from `addps`.

const ps = (opcode: string, properties = ''): string => `+v, vm: 0f ${opcode} ${properties}`;
const pd = (opcode: string, properties = ''): string => `+v, vm: 66 0f ${opcode} ${properties}`;
const ss = (opcode: string, properties = ''): string => `+x, xm32: f3 0f ${opcode} ${properties}`;
const sd = (opcode: string, properties = ''): string => `+x, xm64: f2 0f ${opcode} ${properties}`;
const packed = (opcode: string, properties = ''): string => `+v, vm: 66 0f ${opcode} wide=avx2 ${properties}`;
const unary = (opcode: string, properties = ''): string => `=v, vm: 66 0f ${opcode} wide=avx2 ${properties}`;
const extend = (opcode: string, ratio: number): string => `=v, xm/${ratio}: 66 0f 38 ${opcode} sse4.1 wide=avx2`;

function move(prefix: string, load: string, store: string, alignment: string): string {
  return `${alignment}| =v, vm: ${prefix} 0f ${load}; =vm, v: ${prefix} 0f ${store}`;
}

function moveScalar(prefix: string, bits: number): string {
  // Between registers the upper lanes are kept; a load clears them.
  return `+x, X: ${prefix} 0f 10 nofold; +X, x: ${prefix} 0f 11 nofold; =x, m${bits}: ${prefix} 0f 10;
    =m${bits}, x: ${prefix} 0f 11`;
}

function shift(byRegister: string, byImmediate: string): string {
  return `wide=avx2| +v, xm128: 66 0f ${byRegister}; +V, i8: 66 0f ${byImmediate}`;
}

/** @timeless */
// biome-ignore format: a line for each instruction or family
export const SSE = {
  movaps: move('', '28', '29', 'aligned'),
  movapd: move('66', '28', '29', 'aligned'),
  movdqa: move('66', '6f', '7f', 'aligned'),
  movups: move('', '10', '11', 'unaligned'),
  movupd: move('66', '10', '11', 'unaligned'),
  movdqu: move('f3', '6f', '7f', 'unaligned'),
  lddqu: '=v, mL: f2 0f f0 sse3 unaligned',
  movss: moveScalar('f3', 32),
  movsd: moveScalar('f2', 64),
  movd: '=x, rm32: 66 0f 6e; =rm32, x: 66 0f 7e',
  movq: '=x, xm64: f3 0f 7e; =m64, x: 66 0f d6; =X, x: 66 0f d6 nofold; =x, R64: w 66 0f 6e; =R64, x: w 66 0f 7e',
  movlps: '+x, m64: 0f 12; =m64, x: 0f 13',
  movlpd: '+x, m64: 66 0f 12; =m64, x: 66 0f 13',
  movhps: '+x, m64: 0f 16; =m64, x: 0f 17',
  movhpd: '+x, m64: 66 0f 16; =m64, x: 66 0f 17',
  movhlps: '+x, X: 0f 12',
  movlhps: '+x, X: 0f 16',
  movddup: 'sse3| =x, xm64: f2 0f 12; =y, ym256: f2 0f 12',
  movsldup: '=v, vm: f3 0f 12 sse3',
  movshdup: '=v, vm: f3 0f 16 sse3',
  movntps: '=mL, v: 0f 2b aligned',
  movntpd: '=mL, v: 66 0f 2b aligned',
  movntdq: '=mL, v: 66 0f e7 aligned',
  movntdqa: '=v, mL: 66 0f 38 2a sse4.1 wide=avx2 aligned',
  maskmovdqu: 'x, X: 66 0f f7 store use=di',
  movmskps: '=r32, V: 0f 50',
  movmskpd: '=r32, V: 66 0f 50',
  pmovmskb: '=r32, V: 66 0f d7 wide=avx2',
  ldmxcsr: 'm32: 0f ae /2 effect',
  stmxcsr: '=m32: 0f ae /3 effect',

  addps: ps('58', 'commute'), addpd: pd('58', 'commute'), addss: ss('58', 'commute'), addsd: sd('58', 'commute'),
  mulps: ps('59', 'commute'), mulpd: pd('59', 'commute'), mulss: ss('59', 'commute'), mulsd: sd('59', 'commute'),
  subps: ps('5c'), subpd: pd('5c'), subss: ss('5c'), subsd: sd('5c'),
  minps: ps('5d'), minpd: pd('5d'), minss: ss('5d'), minsd: sd('5d'),
  divps: ps('5e'), divpd: pd('5e'), divss: ss('5e'), divsd: sd('5e'),
  maxps: ps('5f'), maxpd: pd('5f'), maxss: ss('5f'), maxsd: sd('5f'),
  sqrtps: '=v, vm: 0f 51', sqrtpd: '=v, vm: 66 0f 51', sqrtss: ss('51'), sqrtsd: sd('51'),
  rsqrtps: '=v, vm: 0f 52', rsqrtss: ss('52'),
  rcpps: '=v, vm: 0f 53', rcpss: ss('53'),
  andps: ps('54', 'commute'), andpd: pd('54', 'commute'),
  andnps: ps('55'), andnpd: pd('55'),
  orps: ps('56', 'commute'), orpd: pd('56', 'commute'),
  xorps: ps('57', 'commute'), xorpd: pd('57', 'commute'),
  unpcklps: ps('14'), unpcklpd: pd('14'), unpckhps: ps('15'), unpckhpd: pd('15'),
  haddps: '+v, vm: f2 0f 7c sse3', haddpd: pd('7c', 'sse3'),
  hsubps: '+v, vm: f2 0f 7d sse3', hsubpd: pd('7d', 'sse3'),
  addsubps: '+v, vm: f2 0f d0 sse3', addsubpd: pd('d0', 'sse3'),
  cmpps: '+v, vm, i8: 0f c2', cmppd: '+v, vm, i8: 66 0f c2',
  cmpss: '+x, xm32, i8: f3 0f c2', cmpsd: '+x, xm64, i8: f2 0f c2',
  ucomiss: 'x, xm32: 0f 2e flags', ucomisd: 'x, xm64: 66 0f 2e flags',
  comiss: 'x, xm32: 0f 2f flags', comisd: 'x, xm64: 66 0f 2f flags',
  shufps: '+v, vm, i8: 0f c6', shufpd: '+v, vm, i8: 66 0f c6',
  roundps: '=v, vm, i8: 66 0f 3a 08 sse4.1', roundpd: '=v, vm, i8: 66 0f 3a 09 sse4.1',
  roundss: '+x, xm32, i8: 66 0f 3a 0a sse4.1', roundsd: '+x, xm64, i8: 66 0f 3a 0b sse4.1',
  blendps: '+v, vm, i8: 66 0f 3a 0c sse4.1', blendpd: '+v, vm, i8: 66 0f 3a 0d sse4.1',
  blendvps: '+x, xm128, z: 66 0f 38 14 sse4.1', blendvpd: '+x, xm128, z: 66 0f 38 15 sse4.1',
  dpps: '+v, vm, i8: 66 0f 3a 40 sse4.1', dppd: '+x, xm128, i8: 66 0f 3a 41 sse4.1',
  insertps: '+x, xm32, i8: 66 0f 3a 21 sse4.1 nofold',
  extractps: '=rm32, x, i8: 66 0f 3a 17 sse4.1',

  cvtsi2ss: '+x, rmY: f3 0f 2a att=*%', cvtsi2sd: '+x, rmY: f2 0f 2a att=*%',
  cvttss2si: '=rY, xm32: f3 0f 2c', cvttsd2si: '=rY, xm64: f2 0f 2c',
  cvtss2si: '=rY, xm32: f3 0f 2d', cvtsd2si: '=rY, xm64: f2 0f 2d',
  cvtss2sd: ss('5a'), cvtsd2ss: sd('5a'),
  cvtps2pd: '=v, xm/2: 0f 5a', cvtpd2ps: '=x, vm: 66 0f 5a narrows',
  cvtdq2ps: '=v, vm: 0f 5b', cvtps2dq: '=v, vm: 66 0f 5b', cvttps2dq: '=v, vm: f3 0f 5b',
  cvtdq2pd: '=v, xm/2: f3 0f e6', cvtpd2dq: '=x, vm: f2 0f e6 narrows', cvttpd2dq: '=x, vm: 66 0f e6 narrows',

  paddb: packed('fc', 'commute'), paddw: packed('fd', 'commute'),
  paddd: packed('fe', 'commute'), paddq: packed('d4', 'commute'),
  paddsb: packed('ec', 'commute'), paddsw: packed('ed', 'commute'),
  paddusb: packed('dc', 'commute'), paddusw: packed('dd', 'commute'),
  psubb: packed('f8'), psubw: packed('f9'), psubd: packed('fa'), psubq: packed('fb'),
  psubsb: packed('e8'), psubsw: packed('e9'), psubusb: packed('d8'), psubusw: packed('d9'),
  pmullw: packed('d5', 'commute'), pmulld: packed('38 40', 'commute sse4.1'),
  pmulhw: packed('e5', 'commute'), pmulhuw: packed('e4', 'commute'), pmulhrsw: packed('38 0b', 'commute ssse3'),
  pmuludq: packed('f4', 'commute'), pmuldq: packed('38 28', 'commute sse4.1'),
  pmaddwd: packed('f5', 'commute'), pmaddubsw: packed('38 04', 'ssse3'),
  pavgb: packed('e0', 'commute'), pavgw: packed('e3', 'commute'), psadbw: packed('f6', 'commute'),
  pand: packed('db', 'commute'), pandn: packed('df'), por: packed('eb', 'commute'), pxor: packed('ef', 'commute'),
  pcmpeqb: packed('74', 'commute'), pcmpeqw: packed('75', 'commute'),
  pcmpeqd: packed('76', 'commute'), pcmpeqq: packed('38 29', 'commute sse4.1'),
  pcmpgtb: packed('64'), pcmpgtw: packed('65'), pcmpgtd: packed('66'), pcmpgtq: packed('38 37', 'sse4.2'),
  pminub: packed('da', 'commute'), pminuw: packed('38 3a', 'commute sse4.1'), pminud: packed('38 3b', 'commute sse4.1'),
  pmaxub: packed('de', 'commute'), pmaxuw: packed('38 3e', 'commute sse4.1'), pmaxud: packed('38 3f', 'commute sse4.1'),
  pminsb: packed('38 38', 'commute sse4.1'), pminsw: packed('ea', 'commute'), pminsd: packed('38 39', 'commute sse4.1'),
  pmaxsb: packed('38 3c', 'commute sse4.1'), pmaxsw: packed('ee', 'commute'), pmaxsd: packed('38 3d', 'commute sse4.1'),
  pabsb: unary('38 1c', 'ssse3'), pabsw: unary('38 1d', 'ssse3'), pabsd: unary('38 1e', 'ssse3'),
  psignb: packed('38 08', 'ssse3'), psignw: packed('38 09', 'ssse3'), psignd: packed('38 0a', 'ssse3'),
  phaddw: packed('38 01', 'ssse3'), phaddd: packed('38 02', 'ssse3'), phaddsw: packed('38 03', 'ssse3'),
  phsubw: packed('38 05', 'ssse3'), phsubd: packed('38 06', 'ssse3'), phsubsw: packed('38 07', 'ssse3'),
  phminposuw: '=x, xm128: 66 0f 38 41 sse4.1',
  mpsadbw: '+v, vm, i8: 66 0f 3a 42 sse4.1 wide=avx2',
  ptest: 'v, vm: 66 0f 38 17 sse4.1 flags',
  psllw: shift('f1', '71 /6'), pslld: shift('f2', '72 /6'), psllq: shift('f3', '73 /6'),
  psrlw: shift('d1', '71 /2'), psrld: shift('d2', '72 /2'), psrlq: shift('d3', '73 /2'),
  psraw: shift('e1', '71 /4'), psrad: shift('e2', '72 /4'),
  pslldq: '+V, i8: 66 0f 73 /7 wide=avx2', psrldq: '+V, i8: 66 0f 73 /3 wide=avx2',

  packsswb: packed('63'), packssdw: packed('6b'), packuswb: packed('67'), packusdw: packed('38 2b', 'sse4.1'),
  punpcklbw: packed('60'), punpcklwd: packed('61'), punpckldq: packed('62'), punpcklqdq: packed('6c'),
  punpckhbw: packed('68'), punpckhwd: packed('69'), punpckhdq: packed('6a'), punpckhqdq: packed('6d'),
  pshufb: packed('38 00', 'ssse3'),
  pshufd: '=v, vm, i8: 66 0f 70 wide=avx2',
  pshuflw: '=v, vm, i8: f2 0f 70 wide=avx2',
  pshufhw: '=v, vm, i8: f3 0f 70 wide=avx2',
  palignr: '+v, vm, i8: 66 0f 3a 0f ssse3 wide=avx2',
  pblendw: '+v, vm, i8: 66 0f 3a 0e sse4.1 wide=avx2',
  pblendvb: '+x, xm128, z: 66 0f 38 10 sse4.1',
  pinsrb: 'sse4.1| +x, R32, i8: 66 0f 3a 20; +x, m8, i8: 66 0f 3a 20',
  pinsrw: '+x, R32, i8: 66 0f c4; +x, m16, i8: 66 0f c4',
  pinsrd: '+x, rm32, i8: 66 0f 3a 22 sse4.1',
  pinsrq: '+x, rm64, i8: w 66 0f 3a 22 sse4.1',
  pextrb: 'sse4.1| =R32, x, i8: 66 0f 3a 14 nofold; =m8, x, i8: 66 0f 3a 14',
  pextrw: '=r32, X, i8: 66 0f c5 nofold; =m16, x, i8: 66 0f 3a 15 sse4.1',
  pextrd: '=rm32, x, i8: 66 0f 3a 16 sse4.1',
  pextrq: '=rm64, x, i8: w 66 0f 3a 16 sse4.1',
  pmovsxbw: extend('20', 2), pmovsxbd: extend('21', 4), pmovsxbq: extend('22', 8),
  pmovsxwd: extend('23', 2), pmovsxwq: extend('24', 4), pmovsxdq: extend('25', 2),
  pmovzxbw: extend('30', 2), pmovzxbd: extend('31', 4), pmovzxbq: extend('32', 8),
  pmovzxwd: extend('33', 2), pmovzxwq: extend('34', 4), pmovzxdq: extend('35', 2),

  pcmpestrm: 'x, xm128, i8: 66 0f 3a 60 sse4.2 unaligned flags use=ax,dx def=xmm0',
  pcmpestri: 'x, xm128, i8: 66 0f 3a 61 sse4.2 unaligned flags use=ax,dx def=cx',
  pcmpistrm: 'x, xm128, i8: 66 0f 3a 62 sse4.2 unaligned flags def=xmm0',
  pcmpistri: 'x, xm128, i8: 66 0f 3a 63 sse4.2 unaligned flags def=cx',
  aesenc: '+x, xm128: 66 0f 38 dc aes', aesenclast: '+x, xm128: 66 0f 38 dd aes',
  aesdec: '+x, xm128: 66 0f 38 de aes', aesdeclast: '+x, xm128: 66 0f 38 df aes',
  aesimc: '=x, xm128: 66 0f 38 db aes', aeskeygenassist: '=x, xm128, i8: 66 0f 3a df aes',
  pclmulqdq: '+x, xm128, i8: 66 0f 3a 44 pclmul',
};

/** Instructions on SSE registers that have no VEX twin. */
export const SHA = {
  sha1nexte: '+x, xm128: 0f 38 c8 sha',
  sha1msg1: '+x, xm128: 0f 38 c9 sha',
  sha1msg2: '+x, xm128: 0f 38 ca sha',
  sha1rnds4: '+x, xm128, i8: 0f 3a cc sha',
  sha256rnds2: '+x, xm128, z: 0f 38 cb sha',
  sha256msg1: '+x, xm128: 0f 38 cc sha',
  sha256msg2: '+x, xm128: 0f 38 cd sha',
};
