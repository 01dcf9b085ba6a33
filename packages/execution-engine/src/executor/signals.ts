/** Signal numbers on x86-64 Linux. */
export enum Signal {
  Interrupt = 2,
  IllegalInstruction = 4,
  Trap = 5,
  Abort = 6,
  BusError = 7,
  Arithmetic = 8,
  Kill = 9,
  User1 = 10,
  Segmentation = 11,
  BrokenPipe = 13,
  Alarm = 14,
  Terminate = 15,
  FileSize = 25,
  LastRealTime = 64,
}

const NAMES =
  'HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS';

export function signalName(signal: number): string {
  const name = NAMES.split(' ')[signal - 1];
  return name === undefined ? `signal ${signal}` : `SIG${name}`;
}
