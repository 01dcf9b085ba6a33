import type { EmitOptions } from './emit/index.ts';

export interface CodeGenOptions extends EmitOptions {
  /** 2 by default. Levels 1 to 3 give the same code. */
  readonly optimizationLevel?: 0 | 1 | 2 | 3;
  /** A CPU whose features every function may use, beside those that its attributes name. */
  readonly cpu?: string;
  /** `+name` and `-name` switches, applied last. */
  readonly features?: readonly string[];
  /** Features of the machine that will run the code. They never change a function's results or calling convention. */
  readonly hostFeatures?: readonly string[];
  /** Whether position-independent code is for an executable. By default the module's flags say. */
  readonly isPie?: boolean;
  /** `all` keeps a frame pointer in every function, whatever its attributes. */
  readonly framePointer?: 'all' | 'non-leaf' | 'none';
  /** Checks each function's register allocation. */
  readonly verifyMachineCode?: boolean;
  /** Receives each function's machine code as text after each stage. */
  readonly dump?: (stage: string, text: string) => void;
}
