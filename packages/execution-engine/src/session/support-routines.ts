// Routines that a program gets from static archives (libc_nonshared.a, libgcc.a), and so cannot find in a shared
// library. Each is compiled when a module first needs it.

const HANDLE = '@__dso_handle = external global i8\n';

/** Defines `name` as `callee` with the module's handle as a last argument. */
function withHandle(name: string, callee: string, parameters: string[], values: string[] = parameters): string {
  return `${HANDLE}declare i32 @${callee}(${[...values.map(() => 'ptr'), 'ptr']})
define i32 @${name}(${parameters}) {
  %result = call i32 @${callee}(${values}, ptr @__dso_handle)
  ret i32 %result
}`;
}

/** Rounds to odd in `float` first, so that the second rounding gives the same as a single one. */
function truncateToBFloat(name: string, type: string): string {
  const narrow =
    type === 'float'
      ? '%bits = bitcast float %x to i32'
      : `%near = fptrunc ${type} %x to float
  %back = fpext float %near to ${type}
  %near.bits = bitcast float %near to i32
  %negative = icmp slt i32 %near.bits, 0
  %above = fcmp ogt ${type} %back, %x
  %inexact = fcmp one ${type} %back, %x
  %outward = xor i1 %above, %negative
  %overshot = and i1 %outward, %inexact
  %step = sext i1 %overshot to i32
  %inward = add i32 %near.bits, %step
  %sticky = zext i1 %inexact to i32
  %bits = or i32 %inward, %sticky`;
  return `define bfloat @${name}(${type} %x) {
  ${narrow}
  %high = lshr i32 %bits, 16
  %odd = and i32 %high, 1
  %bias = add i32 %odd, 32767
  %biased = add i32 %bits, %bias
  %rounded = lshr i32 %biased, 16
  %quiet = or i32 %high, 64
  %nan = fcmp uno ${type} %x, %x
  %wide = select i1 %nan, i32 %quiet, i32 %rounded
  %short = trunc i32 %wide to i16
  %result = bitcast i16 %short to bfloat
  ret bfloat %result
}`;
}

const ATOMIC_NAME = /^__aarch64_(cas|swp|ldadd|ldclr|ldeor|ldset)(1|2|4|8|16)_(relax|acq|rel|acq_rel|sync)$/;
const ATOMIC_OPERATIONS: Readonly<Record<string, string>> = {
  swp: 'xchg',
  ldadd: 'add',
  ldclr: 'and',
  ldeor: 'xor',
  ldset: 'or',
};

/** Compilers for AArch64 call these, which choose between two kinds of atomic instruction. Each is given the strongest order. */
function outlinedAtomic([name, operation, size, order]: RegExpExecArray): string {
  const type = `i${8 * Number(size)}`;
  const body =
    operation === 'cas'
      ? `%pair = cmpxchg ptr %p, ${type} %x, ${type} %new seq_cst seq_cst\n  %old = extractvalue { ${type}, i1 } %pair, 0`
      : `%y = xor ${type} %x, ${operation === 'ldclr' ? -1 : 0}\n  %old = atomicrmw ${ATOMIC_OPERATIONS[operation]} ptr %p, ${type} %y seq_cst`;
  return `define ${type} @${name}(${type} %x, ${operation === 'cas' ? `${type} %new, ` : ''}ptr %p) {
  ${body}
  ${order === 'sync' ? 'fence seq_cst' : ''}
  ret ${type} %old
}`;
}

const ROUTINES: Readonly<Record<string, (name: string) => string>> = {
  atexit: (name) => withHandle(name, '__cxa_atexit', ['ptr %handler'], ['ptr %handler', 'ptr null']),
  at_quick_exit: (name) => withHandle(name, '__cxa_at_quick_exit', ['ptr %handler']),
  pthread_atfork: (name) => withHandle(name, '__register_atfork', ['ptr %prepare', 'ptr %parent', 'ptr %child']),
  __truncsfbf2: (name) => truncateToBFloat(name, 'float'),
  __truncdfbf2: (name) => truncateToBFloat(name, 'double'),
  __truncxfbf2: (name) => truncateToBFloat(name, 'x86_fp80'),
  __trunctfbf2: (name) => truncateToBFloat(name, 'fp128'),
  __extendbfsf2: (name) => `define float @${name}(bfloat %x) {
  %short = bitcast bfloat %x to i16
  %wide = zext i16 %short to i32
  %bits = shl i32 %wide, 16
  %result = bitcast i32 %bits to float
  ret float %result
}`,
  // The system's own would ask which file the type's description is in, to find what its offsets count from.
  _CxxThrowException: (name) => `@__ImageBase = external global i8
declare void @RaiseException(i32, i32, i32, ptr)
define void @${name}(ptr %object, ptr %type) {
  %words = alloca [4 x ptr]
  %with_object = insertvalue [4 x ptr] [ptr inttoptr (i64 u0x19930520 to ptr), ptr null, ptr null, ptr @__ImageBase], ptr %object, 1
  %all = insertvalue [4 x ptr] %with_object, ptr %type, 2
  store [4 x ptr] %all, ptr %words
  call void @RaiseException(i32 u0xe06d7363, i32 1, i32 4, ptr %words)
  unreachable
}`,
  // The features past the first 32 of __builtin_cpu_supports. The shared libgcc does not detect them.
  __cpu_features2: (name) => `@${name} = constant [3 x i32] zeroinitializer`,
};

/** The IR of a module that defines `name`, if it is one of these routines. */
export function supportRoutine(name: string): string | undefined {
  if (Object.hasOwn(ROUTINES, name)) return ROUTINES[name](name);
  const atomic = ATOMIC_NAME.exec(name);
  return atomic ? outlinedAtomic(atomic) : undefined;
}
