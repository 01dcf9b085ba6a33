// Decides what stands for each function that the code under test calls: its body, a model, or an unknown callee.

import {
  AllocKind,
  Attribute,
  type CallLike,
  type InlineAsm,
  Intrinsic,
  type IRFunction,
  Linkage,
  lookupIntrinsic,
  Opcode,
  printOperand,
  signedMinimum,
  TailCallKind,
  unpackAllocSize,
  ValueKind,
} from '@tsllvm/ir-core';
import { laneOperationOf } from '../intrinsics/numeric.ts';
import { CLibrary } from '../library/library.ts';
import type { External, Machine } from '../machine.ts';
import { PLAIN } from '../memory/contents.ts';
import { binaryOperation } from '../operations/operations.ts';
import { LimitReached, UndefinedBehavior, Unsupported } from '../stops.ts';
import { type Lane, Pointer, undefinedBits } from '../values.ts';
import { typeShape } from './fingerprints.ts';
import { Escape, hasAliasClaims, type Outside } from './outside.ts';
import type { Versions } from './world.ts';

/** The state of the run under way. */
export interface Surroundings {
  readonly machine: Machine;
  readonly outside: Outside;
  readonly library: CLibrary;
  /** Set to what the run has met that the optimiser knows better than the test does; or any run has. */
  excuse: string;
  lastingExcuse: string;
  /** Gains each function whose body may run. */
  readonly entered: Set<string>;
}

const anyOf = (words: string): RegExp => new RegExp(`^(${words.trim().split(/\s+/).join('|')})$`);

/** The library functions that the test runs on the checker's model. */
const MODELLED = /* @__PURE__ */ anyOf(`
  malloc calloc realloc aligned_alloc memalign free strn?dup _Z(n[wa]|d[la]Pv)[jmy]?(St11align_val_t)?(RKSt9nothrow_t)?
  mem(cpy|move|set|cmp|r?chr|pcpy|ccpy) b(cmp|copy|zero) st[rp]n?cpy strn?(len|cat|cmp) str(r?chr|str|c?spn|pbrk)
  l{0,2}abs ffsl{0,2} isdigit isascii toascii ato(i|ll?) (sn?)?printf puts putchar _?(set|long)jmp`);
const COMPARISONS = /* @__PURE__ */ anyOf('memcmp strn?cmp');
const TESTS = /* @__PURE__ */ anyOf('bcmp isdigit isascii');

/** Those that an optimiser may fold, or replace with others. */
const FOLDED = /* @__PURE__ */ anyOf(`
  (__)?(a?(sin|cos|tan)h?|atan2|exp(2|10|m1)?|log(2|10|1p|b)?|ilogb|pow|sqrt|cbrt|hypot|erfc?|[lt]gamma)[fl]?(_finite)?
  (fabs|floor|ceil|trunc|l{0,2}round|roundeven|l{0,2}rint|nearbyint|copysign|fmod|fdim|fma|remainder|remquo)[fl]?
  (fm(in|ax)(imum(_num)?)?|ldexp|scalbl?n|frexp|modf|nan|next(after|toward)|sincos|c(abs|proj)|__(sin|cos)pi)[fl]?
  __sincos(pi)?f?_stret (str|stp|wcs|mem|wmem)[a-z_0-9]+ __[a-z]+_chk fls(ll?)? v?(f|s|sn)?i?printf __small_[fs]?printf
  f?(put[cs]|get[cs]|write|read)(_unlocked)? (get|put)char(_unlocked)? perror [ah]to[a-z]+ ntoh[ls] _Z(n[wa]|d[la])\\w+
  (posix_memalign|p?valloc|reallocf|reallocarray|vec_[a-z]+|__size_returning_new\\w*|__kmpc_\\w+) \\?\\?.* (__cxa_)?atexit`);

/** Those that an optimiser may give attributes by their names, beside those that the checker has a model of. */
const NAMED = /* @__PURE__ */ anyOf(`
  (access|chmod|l?chown|closedir|opendir|mkdir|rmdir|unlink|remove|rename|realpath|readlink|system|uname|unsetenv|utimes?)
  (f|l)?stat(vfs)?(64)? (f|fd|p)?open(64)? [fp]close p?(read|write) tmpfile(64)? f(seek|tell)o?(64)? f[gs]etpos rewind
  clearerr ferror feof fflush fileno f(try|un)?lockfile setv?buf ungetc v?[fs]?scanf __isoc99_\\w+ _IO_\\w+ ctermid mktime times
  get(env|itimer|login_r|pwnam|timeofday) setitimer qsort fork exec[a-z]+ __cxa_\\w+ _ZSt9terminatev __atomic_\\w+`);

const MATHS_NAMES: Readonly<Record<string, string>> = { fmin: 'minnum', fmax: 'maxnum', scalbn: 'ldexp' };

/** The intrinsics that are calls like any other, as far as their caller can tell. */
const CALLING_INTRINSICS: ReadonlySet<Intrinsic> = new Set([
  Intrinsic.CoroDestroy,
  Intrinsic.CoroResume,
  Intrinsic.ExperimentalGcStatepoint,
]);

function mathsFunction(run: Surroundings, name: string, call: CallLike): External | undefined {
  const { machine } = run;
  const types = call.arguments.map(({ type }) => type);
  if (!FOLDED.test(name) || types[0] !== call.type || !call.type.isFloatingPoint()) return undefined;
  const site = { machine, instruction: call, fn: call.function };
  for (const base of [name, name.replace(/[fl]$/, '')]) {
    const id = lookupIntrinsic(`llvm.${MATHS_NAMES[base] ?? base}`);
    const arity = base === 'fma' ? 3 : /^(pow|atan2|copysign|fm(in|ax|od)|ldexp|scalbn)$/.test(base) ? 2 : 1;
    const isTyped =
      types.length === arity &&
      types.every((type, index) => (id === Intrinsic.Ldexp && index === 1 ? type.isInteger() : type === call.type));
    if (!isTyped || id === Intrinsic.Frexp || id === Intrinsic.Modf || id === Intrinsic.Sincos) continue;
    const operation =
      base === 'fmod'
        ? binaryOperation(site, Opcode.FRem, call.type, call.flags)
        : laneOperationOf(site, id, call.type, types, call.flags);
    if (operation === undefined) continue;
    const isStrict = call.hasFnAttribute(Attribute.StrictFP) && id !== Intrinsic.Fabs && id !== Intrinsic.Copysign;
    return (args) => {
      const result = operation(...(args as [Lane, Lane, Lane]));
      // Each unknown callee may set another rounding mode, which the last bit stands for.
      return isStrict && typeof result === 'bigint' ? result ^ BigInt(run.outside.epoch % 2) : result;
    };
  }
  return undefined;
}

function isInLibrary(name: string): boolean {
  return new CLibrary({ write() {} }).find(name) !== undefined;
}

/** Whether a `jmp_buf` may be from a `setjmp` of this run. Any other that was there before is a caller's. */
function isFilled({ object }: Pointer): boolean {
  return !object.isPlaced || object.version > 0;
}

function libraryFunction(run: Surroundings, name: string): External {
  return (args, call) => {
    const [first, ...rest] = args.map((value) => (value instanceof Pointer ? value.object : null));
    // Their parameters are `restrict`, which the optimiser knows and the declaration need not say.
    if (call.machine.coversAll && /cpy|cat|sn?printf/.test(name) && first !== null && rest.includes(first))
      throw new UndefinedBehavior('overlap', `the arguments of '${name}' may overlap`);
    if (name.endsWith('longjmp') && args[0] instanceof Pointer && !isFilled(args[0])) {
      call.machine.breakPromise(Attribute.WillReturn, 'the function is left by a jump');
      throw new Escape(name);
    }
    const result = run.library.find(name)!(args, call);
    if (result === 0n && /alloc|memalign|_Zn/.test(name)) throw new LimitReached('an allocation fails');
    if (
      !(COMPARISONS.test(name) || TESTS.test(name)) ||
      typeof result !== 'bigint' ||
      result === 0n ||
      !call.resultType.isInteger()
    )
      return result;
    // Only the sign is fixed, or only that it is not zero.
    const sign = signedMinimum(call.resultType.bitWidth);
    const origin = { place: call.instruction, explain: () => `'${name}' may give any number of the right sign` };
    return call.machine.coversAll
      ? undefinedBits(result, TESTS.test(name) ? 2n * sign - 1n : sign - 1n, origin, true)
      : result;
  };
}

/** A function that `allockind` describes. */
function allocatorFunction(callee: IRFunction, call: CallLike): External | undefined {
  const attributes = callee.attributes.fn.union(call.attributes.fn);
  const kind = attributes.getInteger(Attribute.AllocKind);
  if (kind === undefined) return undefined;
  const marked = (attribute: Attribute): number =>
    call.arguments.findIndex((_, index) => call.hasParameterAttribute(index, attribute));
  const [freed, aligned] = [marked(Attribute.AllocatedPointer), marked(Attribute.AllocAlign)];
  const sized = attributes.get(Attribute.AllocSize);
  const family = attributes.getString('alloc-family') ?? '';
  if (kind & AllocKind.Free && freed >= 0)
    return (args, { machine }) => void (args[freed] === 0n || machine.memory.free(args[freed] as Lane, family));
  if (!(kind & AllocKind.Alloc && kind & (AllocKind.Zeroed | AllocKind.Uninitialized)) || sized === undefined)
    throw new Unsupported(`the allocator ${printOperand(callee)}`);
  return (args, { machine }) => {
    const number = (index: number | undefined): number =>
      index === undefined || index < 0 ? 1 : Number(machine.integer(args[index], 'a size'));
    const [size, count] = unpackAllocSize(sized.integer).map(number);
    const alignment = Math.max(
      number(aligned),
      callee.attributes.result.alignment,
      call.attributes.result.alignment,
      16,
    );
    if (!Number.isInteger(Math.log2(alignment))) throw new LimitReached('an allocation fails');
    const { object } = machine.memory.allocate('heap', size * count, alignment);
    object.family = family;
    if (kind & AllocKind.Zeroed) object.contents.cells.fill(PLAIN);
    return new Pointer(object, 0);
  };
}

export function unknownFunction(run: Surroundings, name: string, target: Lane = 0n, excuse = ''): External {
  let key: string | undefined;
  return (args, call) => {
    if (
      call.instruction?.opcode === Opcode.Call &&
      call.instruction.tailCallKind === TailCallKind.MustTail &&
      call.instruction.functionType.isVarArg
    )
      throw new Unsupported('passing variable arguments on to an unknown function');
    if (call.instruction?.attributes.fn.has(Attribute.AllocKind))
      throw new Unsupported('an indirect call of an allocator');
    const isReturned = (index: number): boolean =>
      call.instruction?.hasParameterAttribute(index, Attribute.Returned) === true;
    if (call.contract.returned < 0 && args.some((_, index) => isReturned(index)))
      throw new Unsupported("a 'returned' argument of another type");
    key ??= `${name} ${[call.resultType, ...call.types].map(typeShape)}`;
    run.excuse ||= excuse;
    return run.outside.call(name, key, target, args, call);
  };
}

function hasLibrary({ parent }: IRFunction): boolean {
  return !/^(amdgcn|r600|nvptx|spirv)/.test(parent!.targetTriple);
}

function mayBeBuiltin(callee: IRFunction, call: CallLike): boolean {
  const { attributes } = call.function!;
  if (callee.hasLocalLinkage || !hasLibrary(callee)) return false;
  if (call.hasFnAttribute(Attribute.NoBuiltin) && !call.hasFnAttribute(Attribute.Builtin)) return false;
  return ['no-builtins', `no-builtin-${callee.name}`].every((key) => attributes.fn.get(key) === undefined);
}

/** For `Environment.findFunction`. */
export function findCallee(
  run: Surroundings,
  { before, after, hidesBodies }: Versions,
  callee: IRFunction | InlineAsm,
  call: CallLike | null,
): External | undefined {
  if (callee.kind === ValueKind.InlineAsm)
    return unknownFunction(run, `asm ${JSON.stringify(callee.assembly)}, "${callee.constraints}"`);
  if (call === null) return undefined;
  const { name } = callee;
  if (callee.intrinsic !== Intrinsic.None) {
    const isLowered = after.getFunction(name)?.hasUses !== true;
    return CALLING_INTRINSICS.has(callee.intrinsic) && !isLowered
      ? unknownFunction(run, printOperand(callee))
      : undefined;
  }
  if (call.attributes.fn.get('vector-function-abi-variant')) throw new Unsupported('a call with vector variants');
  const [old, fresh] = [before.getFunction(name), after.getFunction(name)];
  const isBuiltin = mayBeBuiltin(callee, call);
  const isFolded = FOLDED.test(name) || MODELLED.test(name);
  if (isBuiltin && isFolded && !callee.isDeclaration) throw new Unsupported('a definition of a library function');
  if (isBuiltin && MODELLED.test(name) && isInLibrary(name)) return libraryFunction(run, name);
  const special = (isBuiltin ? mathsFunction(run, name, call) : undefined) ?? allocatorFunction(old ?? callee, call);
  if (special !== undefined) return special;
  // The linker may replace a weak body, but `alwaysinline` and `internalize` say that it will not.
  const isInternalized = fresh === null ? !callee.isDiscardableIfUnused : fresh.hasLocalLinkage;
  if (
    !callee.isDeclaration &&
    !hidesBodies &&
    (!callee.isInterposable || isInternalized || call.hasFnAttribute(Attribute.AlwaysInline))
  ) {
    if (hasAliasClaims(call)) run.lastingExcuse = 'alias metadata on a call';
    run.entered.add(name);
    return undefined;
  }
  // The optimiser drops such a body once it has inlined what it wants to.
  if (old?.linkage === Linkage.AvailableExternally && !hidesBodies)
    throw new Unsupported("a call of an 'available_externally' function");
  const isNamed = (isFolded || NAMED.test(name) || isInLibrary(name)) && !callee.attributes.fn.get('no-builtins');
  const textOf = (fn: IRFunction | null): string =>
    `${[fn?.attributes.fn, fn?.attributes.result, fn?.arguments.map(({ attributes }) => attributes)]}`;
  const isExcused = (isBuiltin && isFolded) || (isNamed && hasLibrary(callee) && textOf(old) !== textOf(fresh));
  return unknownFunction(run, printOperand(callee), 0n, isExcused ? `the library function '${name}'` : '');
}
