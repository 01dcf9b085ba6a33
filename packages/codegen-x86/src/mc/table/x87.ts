// x87 instructions. `expand.ts` describes the notation. Mnemonics have Intel's meaning: where the destination is
// not the top of the stack, AT&T syntax swaps the names of `fsub` and `fsubr`, and of `fdiv` and `fdivr`.

function arithmetic(code: number, swappedName = '*'): string {
  const toSlot = code < 4 ? code : code ^ 1;
  return `m32: d8 /${code} att=*s; m64: dc /${code} att=*l; +t, f: d8 /${code}; +f, t: dc /${toSlot} att=${swappedName}`;
}

function withInteger(code: number): string {
  return `m16: de /${code} att=*s; m32: da /${code} att=*l`;
}

/** @timeless */
// biome-ignore format: a line for each instruction
export const X87 = {
  fld: 'm32: d9 /0 att=flds; m64: dd /0 att=fldl; m80: db /5 att=fldt; f: d9 /0',
  fst: '=m32: d9 /2 att=fsts; =m64: dd /2 att=fstl; =f: dd /2',
  fstp: '=m32: d9 /3 att=fstps; =m64: dd /3 att=fstpl; =m80: db /7 att=fstpt; =f: dd /3',
  fild: 'm16: df /0 att=filds; m32: db /0 att=fildl; m64: df /5 att=fildll',
  fist: '=m16: df /2 att=fists; =m32: db /2 att=fistl',
  fistp: '=m16: df /3 att=fistps; =m32: db /3 att=fistpl; =m64: df /7 att=fistpll',
  fisttp: 'sse3| =m16: df /1 att=fisttps; =m32: db /1 att=fisttpl; =m64: dd /1 att=fisttpll',
  fxch: '+f: d9 /1',
  ffree: 'f: dd /0',
  fadd: arithmetic(0),
  fmul: arithmetic(1),
  fsub: arithmetic(4, 'fsubr'),
  fsubr: arithmetic(5, 'fsub'),
  fdiv: arithmetic(6, 'fdivr'),
  fdivr: arithmetic(7, 'fdiv'),
  faddp: '+f, t: de /0',
  fmulp: '+f, t: de /1',
  fsubp: '+f, t: de /5 att=fsubrp',
  fsubrp: '+f, t: de /4 att=fsubp',
  fdivp: '+f, t: de /7 att=fdivrp',
  fdivrp: '+f, t: de /6 att=fdivp',
  fiadd: withInteger(0),
  fimul: withInteger(1),
  fisub: withInteger(4),
  fisubr: withInteger(5),
  fidiv: withInteger(6),
  fidivr: withInteger(7),
  fcom: 'm32: d8 /2 att=fcoms; m64: dc /2 att=fcoml; f: d8 /2',
  fcomp: 'm32: d8 /3 att=fcomps; m64: dc /3 att=fcompl; f: d8 /3',
  fcompp: ': de d9',
  fucom: 'f: dd /4',
  fucomp: 'f: dd /5',
  fucompp: ': da e9',
  fcomi: 't, f: db /6 flags',
  fcomip: 't, f: df /6 flags',
  fucomi: 't, f: db /5 flags',
  fucomip: 't, f: df /5 flags',
  fcmovb: '+t, f: da /0 readsflags',
  fcmove: '+t, f: da /1 readsflags',
  fcmovbe: '+t, f: da /2 readsflags',
  fcmovu: '+t, f: da /3 readsflags',
  fcmovnb: '+t, f: db /0 readsflags',
  fcmovne: '+t, f: db /1 readsflags',
  fcmovnbe: '+t, f: db /2 readsflags',
  fcmovnu: '+t, f: db /3 readsflags',
  fnop: ': d9 d0', fchs: ': d9 e0', fabs: ': d9 e1', ftst: ': d9 e4', fxam: ': d9 e5',
  fld1: ': d9 e8', fldl2t: ': d9 e9', fldl2e: ': d9 ea', fldpi: ': d9 eb', fldlg2: ': d9 ec', fldln2: ': d9 ed',
  fldz: ': d9 ee', f2xm1: ': d9 f0', fyl2x: ': d9 f1', fptan: ': d9 f2', fpatan: ': d9 f3', fxtract: ': d9 f4',
  fprem1: ': d9 f5', fdecstp: ': d9 f6', fincstp: ': d9 f7', fprem: ': d9 f8', fyl2xp1: ': d9 f9', fsqrt: ': d9 fa',
  fsincos: ': d9 fb', frndint: ': d9 fc', fscale: ': d9 fd', fsin: ': d9 fe', fcos: ': d9 ff',
  fldcw: 'm16: d9 /5',
  fnstcw: '=m16: d9 /7',
  fnstsw: '=m16: dd /7; =a16: df e0',
  fldenv: 'm0: d9 /4 load',
  fnstenv: 'm0: d9 /6 store',
  frstor: 'm0: dd /4 load',
  fnsave: 'm0: dd /6 store',
  fnclex: ': db e2',
  fninit: ': db e3',
  fwait: ': 9b',
  emms: ': 0f 77',
};
