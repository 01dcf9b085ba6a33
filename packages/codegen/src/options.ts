import { type GlobalValue, ThreadLocalMode } from '@tsllvm/ir-core';
import type { EmitOptions } from './emit/index.ts';
import { isDsoLocal } from './emit/options.ts';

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
  /** Makes every `tail` call in tail position between `fastcc` functions a jump. It changes that convention. */
  readonly guaranteedTailCalls?: boolean;
  /** For a target that has several, such as x86's `att` and `intel`. */
  readonly assemblySyntax?: string;
  /** Checks each function's register allocation. */
  readonly verifyMachineCode?: boolean;
  /** Receives each function's machine code as text after each stage. */
  readonly dump?: (stage: string, text: string) => void;
  /** Hears of the end of each stage of each function. `count` gives figures on what it made, by their descriptions. */
  readonly onStage?: (stage: string, count?: () => Readonly<Record<string, number>>) => void;
}

/** The model that the IR asks for, or a faster one if the kind of binary allows it. */
export function threadLocalModel(global: GlobalValue, options: CodeGenOptions): ThreadLocalMode {
  if (options.relocationModel === 'pic' && !options.isPie) return global.threadLocalMode;
  return Math.max(
    global.threadLocalMode,
    isDsoLocal(global, options) ? ThreadLocalMode.LocalExec : ThreadLocalMode.InitialExec,
  );
}
