import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { DiagnosticError } from '@tsllvm/ir-core';
import { type Executor, getWord, wordsToBytes } from '../../executor/executor.ts';
import { HostSymbols } from '../../linker/host-symbols.ts';
import { lastError, readWide, wide } from './text.ts';

/**
 * What a compiler links by itself, after the C run time and the kernel. Each is loaded only for a name that it may
 * have. MinGW's are sought on the `PATH`.
 */
const LIBRARIES: readonly (readonly [string, RegExp])[] = [
  ['libstdc++-6.dll', /^(_Z|__cxa_|__gxx_|__dynamic_cast$|__once_proxy$)/],
  ['libgcc_s_seh-1.dll', /^(_Unwind_|__gcc_|__[a-z]+[234]?$)/],
  ['libwinpthread-1.dll', /^(pthread_|sem_|sched_|clock_|nanosleep$)/],
  ['vcruntime140.dll', /^_/],
  ['msvcp140.dll', /^[?_]/],
  ...['advapi32', 'user32', 'shell32'].map((name) => [`${name}.dll`, /^[A-Z]/] as const),
];

/** What the headers and import libraries turn a name into. */
const ALIASES: Readonly<Record<string, string>> = {
  __errno_location: '_errno',
  __strtod: 'strtod',
  __strtof: 'strtof',
  _setjmp: '__intrinsic_setjmp',
  _setjmpex: '__intrinsic_setjmpex',
  at_quick_exit: '_crt_at_quick_exit',
  ctime: '_ctime64',
  difftime: '_difftime64',
  gmtime: '_gmtime64',
  localtime: '_localtime64',
  mktime: '_mktime64',
  time: '_time64',
  strcasecmp: '_stricmp',
  strncasecmp: '_strnicmp',
  '??2@YAPEAX_K@Z': 'malloc',
  '??_U@YAPEAX_K@Z': 'malloc',
  '??3@YAXPEAX@Z': 'free',
  '??3@YAXPEAX_K@Z': 'free',
  '??_V@YAXPEAX@Z': 'free',
  '??_V@YAXPEAX_K@Z': 'free',
};
/** MinGW's own versions of `printf`, `strtod` and their like. */
const MINGW_PREFIX = /^__(mingw|ms)_/;
/** The first two become support routines. The others would take MinGW's `long double` for a `double`. */
const HIDDEN =
  /^(atexit|_CxxThrowException|(str|wcs)told|(a(cos|sin|tan)h|cbrt|copysign|erfc?|exp2|expm1|fdim|fma|fmax|fmin|i?logb|[lt]gamma|l{0,2}(rint|round)|log1p|log2|nan|nearbyint|next(after|toward)|rem(ainder|quo)|scalbl?n|trunc)l)$/;
const STREAMS = ['stdin', 'stdout', 'stderr'];
const UNBUFFERED = 4;
/** Of msvcrt's `FILE`. */
const OLD_FILE_SIZE = 48;
const FROM_ADDRESS_UNCOUNTED = 6;
const [MEMORY_INFORMATION_SIZE, PROTECTION_OFFSET, EXECUTABLE] = [48, 36, 0xf0];

export class WindowsSymbols extends HostSymbols {
  private readonly handles = new Map<string, number>();

  /** Output keeps its place among JavaScript's, as Node arranges on other systems. */
  constructor(executor: Executor) {
    super(executor);
    executor.invoke('setvbuf', executor.invoke('__acrt_iob_func', 1), 0, UNBUFFERED, 0);
  }

  /** Whether code writes through the older C run time too, whose buffers are its own. */
  get hasSecondRunTime(): boolean {
    return (this.handles.get(LIBRARIES[0][0]) ?? 0) !== 0;
  }

  override find(name: string): number {
    return super.find(Object.hasOwn(ALIASES, name) ? ALIASES[name] : name.replace(MINGW_PREFIX, ''));
  }

  describe(address: number): string | undefined {
    const { executor } = this;
    const handle = new DataView(new ArrayBuffer(8));
    if ((executor.invoke('GetModuleHandleExW', FROM_ADDRESS_UNCOUNTED, address, handle) | 0) === 0) return undefined;
    const path = readWide((buffer, size) => executor.invoke('GetModuleFileNameW', getWord(handle, 0), buffer, size));
    return `(${path.replace(/.*\\/, '')})`;
  }

  isFunction(address: number): boolean {
    const information = new Uint8Array(MEMORY_INFORMATION_SIZE);
    this.executor.invoke('VirtualQuery', address, information, information.length);
    return (information[PROTECTION_OFFSET] & EXECUTABLE) !== 0;
  }

  protected open(library: string): number {
    const handle = this.executor.invoke('LoadLibraryW', wide(existsSync(library) ? resolve(library) : library));
    if (handle === 0) throw new DiagnosticError(`cannot load library: ${library}: ${lastError(this.executor)}`);
    return handle;
  }

  protected findInSystem(name: string): number {
    const { executor } = this;
    if (HIDDEN.test(name)) return 0;
    if (STREAMS.includes(name)) return this.streamVariable(STREAMS.indexOf(name));
    let address = executor.findSymbol(0, name);
    // POSIX's functions have an underscore here.
    if (address === 0 && /^[a-z]/.test(name)) address = executor.findSymbol(0, `_${name}`);
    for (const [library, pattern] of LIBRARIES) {
      const handle = address === 0 && pattern.test(name) ? this.handleOf(library) : 0;
      if (handle !== 0) address = executor.findSymbol(handle, name);
    }
    return address;
  }

  /** For IR that was written with another C library in mind. */
  private streamVariable(index: number): number {
    const { executor } = this;
    const variable = executor.invoke('malloc', 8);
    executor.write(variable, wordsToBytes([executor.invoke('__acrt_iob_func', index)]));
    return variable;
  }

  private handleOf(library: string): number {
    const { executor, handles } = this;
    if (handles.has(library)) return handles.get(library)!;
    handles.set(library, executor.invoke('LoadLibraryW', wide(library)));
    const old = library === LIBRARIES[0][0] ? executor.invoke('GetModuleHandleW', wide('msvcrt.dll')) : 0;
    if (old !== 0) {
      const output = executor.invoke(executor.findSymbol(old, '__iob_func')) + OLD_FILE_SIZE;
      executor.invoke(executor.findSymbol(old, 'setvbuf'), output, 0, UNBUFFERED, 0);
    }
    return handles.get(library)!;
  }
}
