// Csmith's programs under the interpreter.

import { csmithProgram } from './csmith.ts';
import { interpret } from './toolchain.ts';

export function testInterpreter(seed: number): 'skip' | undefined {
  const program = csmithProgram(seed, 'x86-64');
  if (program === undefined) return 'skip';
  const output = interpret(program.input);
  if (output !== program.expected) throw new Error(`it printed ${output.trim()}, not ${program.expected.trim()}`);
  return undefined;
}
