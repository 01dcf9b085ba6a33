import { readBitcode } from '@tsllvm/bitcode';
import { defaultOutputName, option, readInput, runTool, writeOutput } from '@tsllvm/cli';
import { DiagnosticError, printModuleToChunks } from '@tsllvm/ir-core';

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
      const { name, bytes } = readInput(input);
      const module = readBitcode(bytes, { fileName: name });
      if (options['disable-output']) continue;
      writeOutput(options.o ?? defaultOutputName(input, '.ll', ['.bc']), printModuleToChunks(module));
    }
  },
});
