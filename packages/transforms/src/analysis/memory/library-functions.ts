// The functions of the C and C++ libraries whose meaning is known.

import {
  AllocKind,
  Attribute,
  type AttributeList,
  type CallLike,
  Capture,
  Intrinsic,
  type IRFunction,
  integerAttribute,
  type MemoryEffects,
  MemoryKind,
  ModRef,
  type Module,
  memoryEffectsOf,
  NO_MEMORY_EFFECTS,
  packAllocSize,
  READS_ANY_MEMORY,
  stringAttribute,
  type Type,
  ValueKind,
} from '@tsllvm/ir-core';
import { allowsBuiltin, mayIntroduceCall, targetLibrary } from '../legality/target.ts';

/**
 * Each row: names, signature, properties.
 *
 * A signature is the result, a colon and the parameters: `v` void, `i` int, `z` size_t or long, `d` double, `f` float,
 * `p` a pointer, `.` varargs. Pointers that are not kept: `r` only read, `w` only written, `n` read and written.
 * `R` is only read but may be kept, and `T` is written and returned.
 *
 * Properties: `arguments`, `readArguments`, `read`, `none` and `errno` name all the memory that is touched, and imply
 * that the call returns; `heap` is the allocator's own memory and the arguments; `throws` may unwind; `fresh` gives
 * unaliased memory.
 */
const ROWS: readonly (readonly [names: string, signature: string, properties: string])[] = [
  ['strlen wcslen', 'z:r', 'readArguments'],
  ['strnlen', 'z:rz', 'readArguments'],
  ['strcmp', 'i:rr', 'readArguments'],
  ['strncmp memcmp bcmp', 'i:rrz', 'readArguments'],
  ['strspn strcspn', 'z:rr', 'readArguments'],
  ['strchr strrchr', 'p:Ri', 'readArguments'],
  ['strstr strpbrk', 'p:Rr', 'readArguments'],
  ['memchr memrchr', 'p:Riz', 'readArguments'],
  ['strcasecmp strcoll', 'i:rr', 'read'],
  ['strncasecmp', 'i:rrz', 'read'],
  ['strcpy strcat', 'p:Tr', 'arguments'],
  ['stpcpy', 'p:pr', 'arguments'],
  ['strncpy strncat memcpy memmove', 'p:Trz', 'arguments'],
  ['mempcpy', 'p:prz', 'arguments'],
  ['memset', 'p:Tiz', 'arguments'],
  ['bzero', 'v:wz', 'arguments'],
  ['__memcpy_chk __memmove_chk', 'p:przz', ''],
  ['__memset_chk', 'p:pizz', ''],
  ['strdup', 'p:r', 'heap fresh'],
  ['strndup', 'p:rz', 'heap fresh'],
  ['malloc', 'p:z', 'heap fresh'],
  ['calloc aligned_alloc', 'p:zz', 'heap fresh'],
  ['realloc', 'p:nz', 'heap fresh'],
  ['free', 'v:n', 'heap'],
  ['_Znwm _Znam', 'p:z', 'throws'],
  ['_ZnwmSt11align_val_t _ZnamSt11align_val_t', 'p:zz', 'throws'],
  ['_ZdlPv _ZdaPv', 'v:p', 'throws'],
  ['_ZdlPvm _ZdaPvm _ZdlPvSt11align_val_t _ZdaPvSt11align_val_t', 'v:pz', 'throws'],
  ['_ZdlPvmSt11align_val_t _ZdaPvmSt11align_val_t', 'v:pzz', 'throws'],
  ['atoi', 'i:r', 'read'],
  ['atol atoll', 'z:r', 'read'],
  ['atof', 'd:r', 'read'],
  ['getenv', 'p:r', 'read'],
  ['strtol strtoul strtoll strtoull', 'z:Rni', ''],
  ['strtod', 'd:Rn', ''],
  ['strtof', 'f:Rn', ''],
  ['abs ffs isdigit isascii toascii', 'i:i', 'none'],
  ['labs llabs', 'z:z', 'none'],
  ['printf scanf', 'i:r.', ''],
  ['fprintf sprintf fscanf', 'i:nr.', ''],
  ['sscanf', 'i:rr.', ''],
  ['snprintf', 'i:wzr.', ''],
  ['vsnprintf', 'i:nzrp', ''],
  ['vfprintf vsprintf', 'i:nrp', ''],
  ['puts remove unlink', 'i:r', ''],
  ['putchar', 'i:i', ''],
  ['fputc putc ungetc', 'i:in', ''],
  ['fputs', 'i:rn', ''],
  ['fwrite', 'z:rzzn', ''],
  ['fread', 'z:nzzn', ''],
  ['fgets', 'p:pin', ''],
  ['fopen', 'p:rr', 'fresh'],
  ['fclose fflush feof ferror fgetc getc fileno', 'i:n', ''],
  ['fseek', 'i:nzi', ''],
  ['ftell', 'z:n', ''],
  ['perror', 'v:r', ''],
  ['stat lstat stat64 lstat64', 'i:rn', ''],
  ['fstat fstat64', 'i:in', ''],
  ['gettimeofday', 'i:nn', ''],
  ['read', 'z:inz', 'throws'],
  ['write', 'z:irz', 'throws'],
  ['frexp modf', 'd:dw', 'arguments'],
  ['frexpf modff', 'f:fw', 'arguments'],
  ['ldexp', 'd:di', 'errno'],
  ['ldexpf', 'f:fi', 'errno'],
];

/** The mathematical functions, which also come with an `f` at the end for floats. */
const MATH_ROWS: typeof ROWS = [
  ['fabs floor ceil trunc round roundeven rint nearbyint', 'd:d', 'none'],
  ['copysign fmin fmax', 'd:dd', 'none'],
  [
    'sqrt cbrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh exp exp2 expm1 log log2 log10 log1p',
    'd:d',
    'errno',
  ],
  ['pow atan2 fmod hypot remainder', 'd:dd', 'errno'],
];

interface LibraryFunction {
  readonly result: string;
  readonly parameters: string;
  readonly isVarArg: boolean;
  readonly properties: readonly string[];
}

let byName: Map<string, LibraryFunction> | undefined;

function libraryTable(): Map<string, LibraryFunction> {
  if (byName !== undefined) return byName;
  byName = new Map();
  const floatRows = MATH_ROWS.map(([names, signature, properties]) => [
    names.replace(/\w+/g, '$&f'),
    signature.replaceAll('d', 'f'),
    properties,
  ]);
  for (const [names, signature, properties] of [...ROWS, ...MATH_ROWS, ...floatRows]) {
    const entry = {
      result: signature[0],
      parameters: signature.slice(2).replace('.', ''),
      isVarArg: signature.endsWith('.'),
      properties: properties.split(' '),
    };
    for (const name of names.split(' ')) byName.set(name, entry);
  }
  return byName;
}

function typeOfLetter(letter: string, module: Module): Type {
  const context = module.context;
  switch (letter) {
    case 'v':
      return context.void;
    case 'i':
      return context.integerType(targetLibrary(module).intBits);
    case 'z':
      return module.dataLayout.intPtrType(context);
    case 'd':
      return context.double;
    case 'f':
      return context.float;
    default:
      return context.ptr;
  }
}

function libraryEntry(fn: IRFunction): LibraryFunction | null {
  const entry = libraryTable().get(fn.name);
  const module = fn.parent;
  if (entry === undefined || module === null || fn.hasLocalLinkage) return null;
  const { returnType, parameters, isVarArg } = fn.functionType;
  if (isVarArg !== entry.isVarArg || parameters.length !== entry.parameters.length) return null;
  if (returnType !== typeOfLetter(entry.result, module)) return null;
  return parameters.every((type, index) => type === typeOfLetter(entry.parameters[index], module)) ? entry : null;
}

/** The name of the library function that a call is known to call; otherwise empty. */
export function libraryCallName(call: CallLike): string {
  const callee = call.calledFunction;
  if (callee === null || callee.intrinsic !== Intrinsic.None || libraryEntry(callee) === null) return '';
  if (call.hasFnAttribute(Attribute.NoBuiltin) && !call.attributes.fn.has(Attribute.Builtin)) return '';
  if (call.callingConvention !== callee.callingConvention) return '';
  const caller = call.function;
  return caller === null || allowsBuiltin(caller, callee.name) ? callee.name : '';
}

/** Finds or declares a library function for `caller` to call; null if it may not, or the name is otherwise taken. */
export function getLibraryFunction(caller: IRFunction, name: string): IRFunction | null {
  const module = caller.parent!;
  if (!mayIntroduceCall(caller, name)) return null;
  const entry = libraryTable().get(name)!;
  const parameters = [...entry.parameters].map((letter) => typeOfLetter(letter, module));
  const type = module.context.functionType(typeOfLetter(entry.result, module), parameters, entry.isVarArg);
  const fn = module.getGlobalValue(name) ?? module.addFunction(name, type);
  if (fn.kind !== ValueKind.Function || libraryEntry(fn) === null || fn.attributes.fn.has(Attribute.NoBuiltin))
    return null;
  if (!fn.hasUses) inferLibraryAttributes(fn);
  return fn;
}

/** Gives a new call of a library function, and its declaration, the attributes that the target's ABI asks for. */
export function extendIntegers(call: CallLike): void {
  const callee = call.calledFunction!;
  const { result, parameters } = libraryEntry(callee)!;
  const { extendsIntArguments, extendsIntResults } = targetLibrary(callee.parent!);
  for (const holder of callee.isDeclaration ? [call, callee] : [call]) {
    let list = holder.attributes;
    if (extendsIntResults && result === 'i' && !list.result.has(Attribute.ZExt)) list = list.withResult(Attribute.SExt);
    for (let index = 0; extendsIntArguments && index < parameters.length; index++) {
      if (parameters[index] === 'i' && !list.parameter(index).has(Attribute.ZExt))
        list = list.withParameter(index, Attribute.SExt);
    }
    holder.attributes = list;
  }
}

function propertyEffects(property: string): MemoryEffects | null {
  const argumentMemory = memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Argument);
  switch (property) {
    case 'none':
      return NO_MEMORY_EFFECTS;
    case 'read':
      return READS_ANY_MEMORY;
    case 'readArguments':
      return argumentMemory & READS_ANY_MEMORY;
    case 'arguments':
      return argumentMemory;
    case 'errno':
      return memoryEffectsOf(ModRef.Write, MemoryKind.Errno);
    case 'heap':
      return (
        argumentMemory |
        memoryEffectsOf(ModRef.ReadWrite, MemoryKind.Inaccessible) |
        memoryEffectsOf(ModRef.Write, MemoryKind.Errno)
      );
    default:
      return null;
  }
}

function allocatorAttributes(name: string, list: AttributeList): AttributeList {
  const family = stringAttribute('alloc-family', 'malloc');
  const allocator = (kind: number, size: number, count?: number): AttributeList =>
    list.withFn(
      family,
      integerAttribute(Attribute.AllocKind, kind),
      integerAttribute(Attribute.AllocSize, packAllocSize(size, count)),
    );
  switch (name) {
    case 'malloc':
      return allocator(AllocKind.Alloc | AllocKind.Uninitialized, 0);
    case 'calloc':
      return allocator(AllocKind.Alloc | AllocKind.Zeroed, 0, 1);
    case 'realloc':
      return allocator(AllocKind.Realloc, 1).withParameter(0, Attribute.AllocatedPointer);
    case 'free':
      return list
        .withFn(family, integerAttribute(Attribute.AllocKind, AllocKind.Free))
        .withParameter(0, Attribute.AllocatedPointer);
    default:
      return list;
  }
}

/** Gives a declaration of a library function the attributes that its definition is known to have. */
export function inferLibraryAttributes(fn: IRFunction): boolean {
  const before = fn.attributes;
  const entry =
    fn.isDeclaration && !before.fn.has(Attribute.NoBuiltin) && !before.fn.has(Attribute.OptimizeNone)
      ? libraryEntry(fn)
      : null;
  if (entry === null || !allowsBuiltin(fn, fn.name)) return false;
  const { properties, parameters } = entry;
  let list = before;
  if (!properties.includes('throws')) list = list.withFn(Attribute.NoUnwind);
  if (properties.includes('fresh')) list = list.withResult(Attribute.NoAlias);
  const effects = propertyEffects(properties[0]);
  if (effects !== null) {
    list = list.withFn(Attribute.WillReturn, integerAttribute(Attribute.Memory, effects & list.fn.memoryEffects));
    if (properties[0] !== 'heap') list = list.withFn(Attribute.NoFree, Attribute.NoCallback);
  }
  for (let index = 0; index < parameters.length; index++) {
    const letter = parameters[index];
    const own = list.parameter(index);
    if ('rwn'.includes(letter)) list = list.withParameter(index, integerAttribute(Attribute.Captures, Capture.None));
    if (
      own.has(Attribute.ReadNone) ||
      own.has(Attribute.ReadOnly) ||
      own.has(Attribute.WriteOnly) ||
      own.has(Attribute.Writable)
    )
      continue;
    if (letter === 'r' || letter === 'R') list = list.withParameter(index, Attribute.ReadOnly);
    else if (letter === 'w') list = list.withParameter(index, Attribute.WriteOnly);
    else if (letter === 'T' && !list.hasOnParameter(Attribute.Returned))
      list = list.withParameter(index, Attribute.Returned);
  }
  fn.attributes = allocatorAttributes(fn.name, list);
  return fn.attributes !== before;
}
