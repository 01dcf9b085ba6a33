// The words that a `CallGuard` shares with its code. The records of saved registers follow, one for each call under way.

export enum GuardWord {
  Callee = 0,
  /** Whether only native frames lie between the running code and a guarded call. */
  CanAbandon = 8,
  /** Set by a callback as its last act. */
  Returned = 16,
  /** The innermost record. */
  Top = 24,
  /** How many bytes of arguments the call takes to our own stack; negative if it stays on koffi's. */
  BytesToMove = 32,
  /** Where the unused part of our own stack ends. */
  Free = 40,
  /** The JavaScript thread's thread pointer. These words are its alone, so a call on any other is only passed on. */
  Thread = 48,
}

export const GUARD_WORDS_SIZE = 56;
/** Where in the guard's code a call ends. */
export const LEAVE = 256;
/** The most that koffi allows. Pages that are never touched cost nothing. */
export const CALL_STACK_SIZE = 16 << 20;
