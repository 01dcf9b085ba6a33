// What the program's native threads and the JavaScript thread agree on.

/** A message that is none of these is the number of a lazy function to compile. */
export enum Message {
  /** The wait timed out. */
  None = -1,
  WillFork = -2,
  /** The main thread ended by `pthread_exit`, and others may live on. */
  MainThreadEnded = -3,
  /** The crash record has its three words. */
  Crashed = -4,
  /** The crash record also has the frames. */
  Traced = -5,
  /** The program's exit handlers have run. The answer is a list of calls to make before the process ends. */
  Exiting = -6,
}

export const FRAME_LIMIT = 256;
/** The words of the crash record that come before the frames: three of the system's, and the frame count. */
export const CRASH_HEADER = 4;
/** A call in the list that a program thread works through: a function and three arguments. */
export const CALL_WORDS = 4;
