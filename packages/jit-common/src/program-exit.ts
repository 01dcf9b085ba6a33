/** The program called `exit`. Its exit handlers have run. */
export class ProgramExit extends Error {
  override readonly name: string = 'ProgramExit';

  constructor(readonly status: number) {
    super(`the program exited with status ${status}`);
  }
}
