import { parseAssembly, parseInTurn } from '@tsllvm/asm-parser';
import { BitcodeWriter, writeBitcode } from '@tsllvm/bitcode';
import {
  checkBinaryOutput,
  defaultOutputName,
  type InputFile,
  ignored,
  option,
  READER_OPTIONS,
  readInput,
  runTool,
  writeOutput,
} from '@tsllvm/cli';
import type { Module } from '@tsllvm/ir-core';

/** Holds one function body at a time. Null if the input does not allow that. */
function assembleInTurn({ name, bytes }: InputFile): Uint8Array | null {
  let writer: BitcodeWriter | undefined;
  const module = parseInTurn(bytes, name, (fn) => {
    writer ??= new BitcodeWriter(fn.parent!);
    writer.addBody(fn);
    fn.releaseBody();
  });
  return module && (writer ?? new BitcodeWriter(module)).finish();
}

runTool({
  name: 'tsllvm-as',
  overview: 'Assembles LLVM assembly (.ll) into bitcode (.bc)',
  options: {
    o: option.string("The output file, or '-' for standard output"),
    f: option.flag('Write bitcode even to a terminal'),
    'disable-output': option.flag('Only check the input'),
    'disable-verify': option.flag('Do not run the verifier', { hidden: true }),
    'preserve-bc-uselistorder': ignored('The order of uses is not kept'),
    ...READER_OPTIONS,
  },
  run({ options, input, report }): void {
    const output = options.o ?? defaultOutputName(input, '.bc', ['.ll']);
    if (!options['disable-output']) checkBinaryOutput(output, 'bitcode', options.f);
    const file = readInput(input);
    const parse = (): Module =>
      parseAssembly(file.bytes, { fileName: file.name, verify: !options['disable-verify'], onWarning: report });
    if (options['disable-output']) parse();
    else writeOutput(output, assembleInTurn(file) ?? writeBitcode(parse()));
  },
});
