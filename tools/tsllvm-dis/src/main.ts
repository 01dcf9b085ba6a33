import { readBitcode } from '@tsllvm/bitcode';
import { defaultOutputName, type InputFile, option, readInput, runTool, writeOutput } from '@tsllvm/cli';
import { DiagnosticError, printModuleToChunks } from '@tsllvm/ir-core';

function disassemble({ name, bytes }: InputFile): Uint8Array[] {
  try {
    return printModuleToChunks(readBitcode(bytes, { fileName: name, lazy: true }), { discardBodies: true });
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    // Before LLVM 15, a function could take the address of an earlier one's block without notice.
    return printModuleToChunks(readBitcode(bytes, { fileName: name }));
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
    f: option.flag('Accepted as in LLVM, and ignored', { hidden: true }),
    'preserve-ll-uselistorder': option.flag('Accepted as in LLVM, and ignored', { hidden: true }),
  },
  run({ options, positionals }): void {
    if (positionals.length > 1 && options.o !== undefined)
      throw new DiagnosticError('-o cannot be given with several inputs');
    for (const input of positionals.length > 0 ? positionals : ['-']) {
      const text = disassemble(readInput(input));
      if (!options['disable-output']) writeOutput(options.o ?? defaultOutputName(input, '.ll', ['.bc']), text);
    }
  },
});
