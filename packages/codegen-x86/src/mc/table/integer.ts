// General-purpose and system instructions. `expand.ts` describes the notation.

function arithmetic(code: number, properties: string, role = '+'): string {
  const opcode = (low: number): string => (code * 8 + low).toString(16).padStart(2, '0');
  return `flags ${properties}| ${role}rmB, rB: ${opcode(1)}; ${role}rB, mB: ${opcode(3)}; ${role}rmB, iB: 81 /${code};
    ${role}rmV, s8: 83 /${code} compact; ${role}aB, iB: ${opcode(5)} compact`;
}

function shift(code: number, properties = ''): string {
  // A count of zero leaves the flags as they were.
  return `flags ${properties}| +rmB, i8: c1 /${code}; +rmB, 1: d1 /${code} compact; +rmB, c8: d3 /${code}`;
}

function bitTest(opcode: string, code: number, role: string): string {
  // In memory, a bit number in a register may reach beyond the operand.
  return `flags| ${role}rmV, rV: 0f ${opcode} nofold; ${role}rmV, i8: 0f ba /${code}`;
}

function widening(code: number, upperInput: string): string {
  return `rm8: f6 /${code} use=ax def=ax att=*b; rmV: f7 /${code} use=ax${upperInput} def=ax,dx`;
}

function string(opcode: string, name: string, properties: string): string {
  return `: ${opcode} att=${name} effect ${properties}`;
}

const MOVS = 'load store use=si,di def=si,di';
const STOS = 'store use=ax,di def=di';
const LODS = 'load use=si def=ax,si';
const SCAS = 'load flags use=ax,di def=di';
const CMPS = 'load flags use=si,di def=si,di';

// biome-ignore format: a line for each instruction
export const INTEGER = {
  mov: `=rmB, rB: 89; =rB, mB: 8b; =r8, i8: b0 +r att=movb; =r16, i16: o16 b8 +r att=movw; =r32, i32: b8 +r att=movl;
    =R64, i32: w c7 /0 att=movq; =mB, iB: c7 /0; =R16, g: o16 8c att=movw; =R32, g: 8c att=movl; =m16, g: 8c att=movw;
    =g, rm16: 8e att=movw effect; =g, R32: 8e att=movl effect`,
  movabs: '=r64, i64: w b8 +r att=movabsq',
  movzx: '=rV, rm8: 0f b6 att=movzb%; =rY, rm16: 0f b7 att=movzw%',
  movsx: '=rV, rm8: 0f be att=movsb%; =rY, rm16: 0f bf att=movsw%; =r64, rm32: w 63 att=movslq intel=movsxd',
  movbe: 'movbe| =rV, mV: 0f 38 f0; =mV, rV: 0f 38 f1',
  movnti: '=mY, rY: 0f c3',
  lea: '=rV, m0: 8d',
  cmovcc: 'readsflags| +rV, rmV, k: 0f 40',
  setcc: 'readsflags| =rm8, k: 0f 90 /0',
  xchg: 'nofold| +rmB, +rB: 87; +rB, +mB: 87; +rV, +aV: 90 +r compact; +aV, +rV: 90 +r compact',
  xadd: 'flags| +rmB, +rB: 0f c1',
  cmpxchg: 'flags use=ax def=ax| +rmB, rB: 0f b1',
  cmpxchg8b: '+m64: 0f c7 /1 flags use=ax,dx,bx,cx def=ax,dx',
  cmpxchg16b: '+m128: w 0f c7 /1 cx16 aligned flags use=ax,dx,bx,cx def=ax,dx',
  bswap: '+rY: 0f c8 +r',
  push: `store use=sp def=sp| r64: 50 +r att=pushq; m64: ff /6 att=pushq; i32: 68 att=pushq; s8: 6a att=pushq compact;
    r16: o16 50 +r att=pushw; m16: o16 ff /6 att=pushw`,
  pop: `load use=sp def=sp| =r64: 58 +r att=popq; =m64: 8f /0 att=popq; =r16: o16 58 +r att=popw;
    =m16: o16 8f /0 att=popw`,
  pushfq: ': 9c readsflags store use=sp def=sp',
  popfq: ': 9d flags load effect use=sp def=sp',
  lahf: ': 9f sahf readsflags use=ax def=ax',
  sahf: ': 9e sahf flags use=ax',

  add: arithmetic(0, 'commute'),
  or: arithmetic(1, 'commute'),
  adc: arithmetic(2, 'commute readsflags'),
  sbb: arithmetic(3, 'readsflags'),
  and: arithmetic(4, 'commute'),
  sub: arithmetic(5, ''),
  xor: arithmetic(6, 'commute'),
  cmp: arithmetic(7, '', ''),
  test: 'flags commute| rmB, rB: 85; rB, mB: 85; rmB, iB: f7 /0; aB, iB: a9 compact',
  inc: 'flags| +rmB: ff /0',
  dec: 'flags| +rmB: ff /1',
  not: '+rmB: f7 /2',
  neg: 'flags| +rmB: f7 /3',
  mul: `flags| ${widening(4, '')}`,
  imul: `flags| ${widening(5, '')}; +rV, rmV: 0f af commute; =rV, rmV, iV: 69; =rV, rmV, s8: 6b compact`,
  div: `flags| ${widening(6, ',dx')}`,
  idiv: `flags| ${widening(7, ',dx')}`,
  cbw: ': o16 98 att=cbtw use=ax def=ax',
  cwde: ': 98 att=cwtl use=ax def=ax',
  cdqe: ': w 98 att=cltq use=ax def=ax',
  cwd: ': o16 99 att=cwtd use=ax def=dx',
  cdq: ': 99 att=cltd use=ax def=dx',
  cqo: ': w 99 att=cqto use=ax def=dx',

  rol: shift(0),
  ror: shift(1),
  rcl: shift(2, 'readsflags'),
  rcr: shift(3, 'readsflags'),
  shl: shift(4),
  shr: shift(5),
  sar: shift(7),
  shld: 'flags| +rmV, rV, i8: 0f a4; +rmV, rV, c8: 0f a5',
  shrd: 'flags| +rmV, rV, i8: 0f ac; +rmV, rV, c8: 0f ad',
  bt: bitTest('a3', 4, ''),
  bts: bitTest('ab', 5, '+'),
  btr: bitTest('b3', 6, '+'),
  btc: bitTest('bb', 7, '+'),
  bsf: 'flags| =rV, rmV: 0f bc',
  bsr: 'flags| =rV, rmV: 0f bd',
  popcnt: 'popcnt flags| =rV, rmV: f3 0f b8',
  lzcnt: 'lzcnt flags| =rV, rmV: f3 0f bd',
  tzcnt: 'bmi flags| =rV, rmV: f3 0f bc',
  andn: 'bmi flags| =rY, rY, rmY: vex 0f 38 f2',
  bextr: 'bmi flags| =rY, rmY, rY: vex 0f 38 f7',
  blsr: 'bmi flags| =rY, rmY: vex 0f 38 f3 /1',
  blsmsk: 'bmi flags| =rY, rmY: vex 0f 38 f3 /2',
  blsi: 'bmi flags| =rY, rmY: vex 0f 38 f3 /3',
  bzhi: 'bmi2 flags| =rY, rmY, rY: vex 0f 38 f5',
  pdep: 'bmi2| =rY, rY, rmY: vex f2 0f 38 f5',
  pext: 'bmi2| =rY, rY, rmY: vex f3 0f 38 f5',
  mulx: 'bmi2| =rY, =rY, rmY: vex f2 0f 38 f6 use=dx',
  rorx: 'bmi2| =rY, rmY, i8: vex f2 0f 3a f0',
  shlx: 'bmi2| =rY, rmY, rY: vex 66 0f 38 f7',
  shrx: 'bmi2| =rY, rmY, rY: vex f2 0f 38 f7',
  sarx: 'bmi2| =rY, rmY, rY: vex f3 0f 38 f7',
  adcx: 'adx flags readsflags| +rY, rmY: 66 0f 38 f6',
  adox: 'adx flags readsflags| +rY, rmY: f3 0f 38 f6',
  crc32: `crc32| +rY, rm8: f2 0f 38 f0 att=*b; +r32, rm16: o16 f2 0f 38 f1 att=*w; +rY, rmY: f2 0f 38 f1`,

  jmp: 'effect| l32: e9; rm64: ff /4 att=jmpq indirect',
  jcc: 'l32, k: 0f 80 effect readsflags',
  jrcxz: 'l8: e3 effect use=cx',
  loop: 'l8: e2 effect use=cx def=cx',
  loope: 'l8: e1 effect readsflags use=cx def=cx',
  loopne: 'l8: e0 effect readsflags use=cx def=cx',
  call: 'effect flags load store use=sp| l32: e8 att=callq; rm64: ff /2 att=callq indirect',
  ret: 'effect use=sp att=retq| : c3; i16: c2',
  leave: ': c9 load use=bp def=sp,bp',

  movsb: string('a4', 'movsb', MOVS),
  movsw: string('o16 a5', 'movsw', MOVS),
  movsl: string('a5 intel=movsd', 'movsl', MOVS),
  movsq: string('w a5', 'movsq', MOVS),
  stosb: string('aa', 'stosb', STOS),
  stosw: string('o16 ab', 'stosw', STOS),
  stosl: string('ab intel=stosd', 'stosl', STOS),
  stosq: string('w ab', 'stosq', STOS),
  lodsb: string('ac', 'lodsb', LODS),
  lodsw: string('o16 ad', 'lodsw', LODS),
  lodsl: string('ad intel=lodsd', 'lodsl', LODS),
  lodsq: string('w ad', 'lodsq', LODS),
  scasb: string('ae', 'scasb', SCAS),
  scasw: string('o16 af', 'scasw', SCAS),
  scasl: string('af intel=scasd', 'scasl', SCAS),
  scasq: string('w af', 'scasq', SCAS),
  cmpsb: string('a6', 'cmpsb', CMPS),
  cmpsw: string('o16 a7', 'cmpsw', CMPS),
  cmpsl: string('a7 intel=cmpsd', 'cmpsl', CMPS),
  cmpsq: string('w a7', 'cmpsq', CMPS),
  xlatb: ': d7 load use=ax,bx def=ax',

  clc: ': f8 flags',
  stc: ': f9 flags',
  cmc: ': f5 flags readsflags',
  cld: ': fc effect',
  std: ': fd effect',
  cli: ': fa effect',
  sti: ': fb effect',
  nop: ': 90; rmV: 0f 1f /0',
  pause: ': f3 90 effect',
  endbr64: ': f3 0f 1e fa effect',
  ud2: ': 0f 0b effect',
  ud1: 'effect| rV, rmV: 0f b9',
  int3: ': cc effect',
  int: 'i8: cd effect',
  hlt: ': f4 effect',
  syscall: ': 0f 05 effect def=ax,cx,11',
  sysretq: ': w 0f 07 effect',
  iretq: ': w cf effect',
  swapgs: ': 0f 01 f8 effect',
  cpuid: ': 0f a2 effect use=ax,cx def=ax,bx,cx,dx',
  rdtsc: ': 0f 31 effect def=ax,dx',
  rdtscp: ': 0f 01 f9 effect def=ax,cx,dx',
  rdpmc: ': 0f 33 effect use=cx def=ax,dx',
  rdmsr: ': 0f 32 effect use=cx def=ax,dx',
  wrmsr: ': 0f 30 effect use=ax,cx,dx',
  rdpid: '=R64: f3 0f c7 /7 effect',
  rdrand: 'rdrnd effect flags att=*| =RV: 0f c7 /6',
  rdseed: 'rdseed effect flags att=*| =RV: 0f c7 /7',
  rdfsbase: 'fsgsbase effect att=*| =RY: f3 0f ae /0',
  rdgsbase: 'fsgsbase effect att=*| =RY: f3 0f ae /1',
  wrfsbase: 'fsgsbase effect att=*| RY: f3 0f ae /2',
  wrgsbase: 'fsgsbase effect att=*| RY: f3 0f ae /3',
  xgetbv: ': 0f 01 d0 xsave effect use=cx def=ax,dx',
  xsetbv: ': 0f 01 d1 xsave effect use=ax,cx,dx',
  xsave: 'm0: 0f ae /4 xsave effect store use=ax,dx',
  xrstor: 'm0: 0f ae /5 xsave effect load use=ax,dx',
  xsave64: 'm0: w 0f ae /4 xsave effect store use=ax,dx',
  xrstor64: 'm0: w 0f ae /5 xsave effect load use=ax,dx',
  fxsave: 'm0: 0f ae /0 effect store',
  fxrstor: 'm0: 0f ae /1 effect load',
  fxsave64: 'm0: w 0f ae /0 effect store',
  fxrstor64: 'm0: w 0f ae /1 effect load',
  xend: ': 0f 01 d5 effect',
  xtest: ': 0f 01 d6 effect flags',
  serialize: ': 0f 01 e8 effect',
  in: `effect| =a8, i8: e4 att=inb; =a16, i8: o16 e5 att=inw; =a32, i8: e5 att=inl;
    =a8, d16: ec att=inb; =a16, d16: o16 ed att=inw; =a32, d16: ed att=inl`,
  out: `effect| i8, a8: e6 att=outb; i8, a16: o16 e7 att=outw; i8, a32: e7 att=outl;
    d16, a8: ee att=outb; d16, a16: o16 ef att=outw; d16, a32: ef att=outl`,
  invlpg: 'm0: 0f 01 /7 effect',
  sgdt: 'm0: 0f 01 /0 effect store',
  sidt: 'm0: 0f 01 /1 effect store',
  lgdt: 'm0: 0f 01 /2 effect load',
  lidt: 'm0: 0f 01 /3 effect load',
  wbinvd: ': 0f 09 effect',
  lfence: ': 0f ae e8 effect',
  mfence: ': 0f ae f0 effect',
  sfence: ': 0f ae f8 effect',
  clflush: 'm0: 0f ae /7 effect',
  clflushopt: 'm0: 66 0f ae /7 effect',
  clwb: 'm0: 66 0f ae /6 effect',
  prefetchnta: 'm0: 0f 18 /0 effect',
  prefetcht0: 'm0: 0f 18 /1 effect',
  prefetcht1: 'm0: 0f 18 /2 effect',
  prefetcht2: 'm0: 0f 18 /3 effect',
  prefetchw: 'm0: 0f 0d /1 prfchw effect',
};
