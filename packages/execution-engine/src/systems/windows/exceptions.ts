interface Exception {
  /** What POSIX would send. */
  readonly signal: string;
  readonly meaning: string;
}

export const ACCESS_VIOLATION = 0xc0000005;
export const STACK_OVERFLOW = 0xc00000fd;

/** By code, which is also the exit status of a process that does not handle it. */
export const EXCEPTIONS: ReadonlyMap<number, Exception> = new Map([
  [ACCESS_VIOLATION, { signal: 'SIGSEGV', meaning: 'access violation' }],
  [0xc0000006, { signal: 'SIGBUS', meaning: 'page that cannot be read' }],
  [0xc000001d, { signal: 'SIGILL', meaning: 'illegal instruction' }],
  [0xc0000094, { signal: 'SIGFPE', meaning: 'division by zero' }],
  [0xc0000095, { signal: 'SIGFPE', meaning: 'integer overflow' }],
  [0xc0000096, { signal: 'SIGILL', meaning: 'privileged instruction' }],
  [STACK_OVERFLOW, { signal: 'SIGSEGV', meaning: 'stack overflow' }],
  [0xc0000409, { signal: 'SIGABRT', meaning: 'fast failure' }],
  [0x80000003, { signal: 'SIGTRAP', meaning: 'breakpoint' }],
  [0xe06d7363, { signal: 'SIGABRT', meaning: 'uncaught C++ exception' }],
  [0x20474343, { signal: 'SIGABRT', meaning: 'uncaught C++ exception' }],
]);

export function exceptionNamed(code: number): Exception | undefined {
  return EXCEPTIONS.get(code);
}
