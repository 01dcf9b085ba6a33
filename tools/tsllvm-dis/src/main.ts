import { readBitcode } from '@tsllvm/bitcode';
import {
  defaultOutputName,
  type InputFile,
  ignored,
  option,
  READER_OPTIONS,
  readInput,
  runTool,
  writeOutput,
} from '@tsllvm/cli';
import { DiagnosticError, type Instruction, printModuleToChunks } from '@tsllvm/ir-core';

function annotate(instruction: Instruction): string {
  const { type, debugLocation } = instruction;
  const uses = type.isVoid ? '' : ` [#uses=${instruction.uses.length} type=${type}]`;
  return uses + (debugLocation ? ` [debug line = ${debugLocation.line}:${debugLocation.column}]` : '');
}

function disassemble({ name, bytes }: InputFile, annotates: boolean): Uint8Array[] {
  const options = annotates ? { annotate } : {};
  try {
    return printModuleToChunks(readBitcode(bytes, { fileName: name, lazy: true }), { ...options, discardBodies: true });
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    // Before LLVM 15, a function could take the address of an earlier one's block without notice.
    return printModuleToChunks(readBitcode(bytes, { fileName: name }), options);
  }
}

runTool({
  name: 'tsllvm-dis',
  overview: 'Disassembles LLVM bitcode (.bc) into assembly (.ll)',
  usage: '[input...]',
  positionals: 'many',
  options: {
    o: option.string("The output file, or '-' for standard output"),
    'disable-output': option.flag('Only read the input'),
    'show-annotations': option.flag("Add each value's type and number of uses, and each instruction's line"),
    f: ignored('The output is text'),
    'preserve-ll-uselistorder': ignored('The order of uses is not kept'),
    ...READER_OPTIONS,
  },
  run({ options, positionals }): void {
    if (positionals.length > 1 && options.o !== undefined)
      throw new DiagnosticError('-o cannot be given with several inputs');
    for (const input of positionals.length > 0 ? positionals : ['-']) {
      const text = disassemble(readInput(input), options['show-annotations']);
      if (!options['disable-output']) writeOutput(options.o ?? defaultOutputName(input, '.ll', ['.bc']), text);
    }
  },
});
