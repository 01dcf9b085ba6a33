import { parseAssembly } from '@tsllvm/asm-parser';
import { writeBitcode } from '@tsllvm/bitcode';
import { checkBinaryOutput, defaultOutputName, option, readInput, runTool, writeOutput } from '@tsllvm/cli';

runTool({
  name: 'tsllvm-as',
  overview: 'Assembles LLVM assembly (.ll) into bitcode (.bc)',
  options: {
    o: option.string("The output file, or '-' for standard output"),
    f: option.flag('Write bitcode even to a terminal'),
    'disable-output': option.flag('Only check the input'),
    'disable-verify': option.flag('Do not run the verifier', { hidden: true }),
    'preserve-bc-uselistorder': option.flag('Accepted as in LLVM, and ignored', { hidden: true }),
  },
  run({ options, input, report }): void {
    const output = options.o ?? defaultOutputName(input, '.bc', ['.ll']);
    if (!options['disable-output']) checkBinaryOutput(output, 'bitcode', options.f);
    const { name, bytes } = readInput(input);
    const module = parseAssembly(bytes, { fileName: name, verify: !options['disable-verify'], onWarning: report });
    if (!options['disable-output']) writeOutput(output, writeBitcode(module));
  },
});
