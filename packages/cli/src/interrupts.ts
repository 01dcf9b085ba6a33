// While a temporary file exists, an interrupt must not end the process. A listener sees to that, but Node calls it only
// from the event loop, and forgets the signal if the listener has gone by then. So it stays for a turn of the loop.

const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

let turn: Promise<void> | undefined;

function deliver(signal: NodeJS.Signals): void {
  // A command with a listener of its own has just been told as well.
  const isHandled = process.listenerCount(signal) > 1;
  allowInterrupts();
  // Windows cannot send SIGHUP.
  if (!isHandled) process.kill(process.pid, process.platform === 'win32' ? 'SIGTERM' : signal);
}

/** Until the event loop next runs, or `allowInterrupts` is called, an interrupt has to wait. */
export function postponeInterrupts(): void {
  if (turn) return;
  for (const signal of INTERRUPTS) process.prependListener(signal, deliver);
  // Signals are polled for between one round of immediates and the next.
  turn = new Promise<void>((resolve) => setImmediate(() => setImmediate(resolve))).then(allowInterrupts);
}

/** For a command that goes on to long work after a write, without returning to the event loop. */
export function allowInterrupts(): void {
  if (!turn) return;
  for (const signal of INTERRUPTS) process.off(signal, deliver);
  turn = undefined;
}

/** If an interrupt has been waiting, it ends the process here. */
export async function takeInterrupts(): Promise<void> {
  await turn;
}
