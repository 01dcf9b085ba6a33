// The words that a `Guard` shares with its code and with the handler of faults. The records of saved registers follow,
// one for each call under way.

import { FRAME_LIMIT } from '../program/messages.ts';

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
  /** The thread pointer of the thread that is in a call, or 0. By this a thread finds its guard. */
  Thread = 48,
  /** The words of the next guard, or 0. */
  Next = 56,
  /** The guard's place in that list. */
  Number = 64,
  /** The code that ends the innermost call from any depth. */
  Abandon = 72,
  /** These describe a fault. The signal is a name. */
  Signal = 80,
  FaultAddress = 88,
  IsOverflow = 96,
  /** 0 unless there was one. */
  FrameCount = 104,
  Frames = 112,
}

export const GUARD_WORDS_SIZE: number = GuardWord.Frames + 8 * FRAME_LIMIT;
/** Where `GuardWord.Abandon` lies in the guard's code. The code ends with the address of the words. */
export const ABANDON = 512;
/** The most that koffi allows. Pages that are never touched cost nothing. */
export const CALL_STACK_SIZE = 16 << 20;
