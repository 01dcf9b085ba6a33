import { isBitcode } from '@tsllvm/bitcode';
import {
  checkBinaryOutput,
  option,
  READER_OPTIONS,
  readInput,
  readModule,
  runTool,
  writeModule,
  writeStderr,
} from '@tsllvm/cli';
import { Context, checkModule, DiagnosticError, Module } from '@tsllvm/ir-core';
import { Linker } from '@tsllvm/ir-tools';
import { isArchive, readArchive } from '@tsllvm/object';

runTool({
  name: 'tsllvm-link',
  overview: 'Links LLVM modules, and archives of them, into one module',
  usage: 'input...',
  positionals: 'many',
  options: {
    ...READER_OPTIONS,
    o: option.string("The output file, or '-' for standard output", { default: '-' }),
    S: option.flag('Write assembly instead of bitcode'),
    f: option.flag('Write bitcode even to a terminal'),
    'only-needed': option.flag('From the inputs after the first, link only the symbols that are needed'),
    internalize: option.flag('Give internal linkage to the symbols from the inputs after the first'),
    override: option.list('Link this file last, and let its definitions replace the others'),
    'ignore-non-bitcode': option.flag('Pass over the members of an archive that are not bitcode'),
    'suppress-warnings': option.flag('Print no warnings'),
    v: option.flag('Print each file as it is linked'),
    'disable-verify': option.flag('Do not verify the result', { hidden: true }),
  },
  run({ options, positionals, report }): void {
    if (positionals.length === 0) throw new DiagnosticError('no input files');
    if (!options.S) checkBinaryOutput(options.o, 'bitcode', options.f);
    const context = new Context();
    const onWarning = options['suppress-warnings'] ? undefined : report;

    // As in LLVM an archive stands for all its members, linked together first.
    const load = (path: string): Module => {
      const file = readInput(path);
      if (!isArchive(file.bytes)) return readModule(file, { context, report: onWarning });
      const members = new Linker(new Module(file.name, context, ''), { onWarning });
      for (const member of readArchive(file.bytes, file.name)) {
        const name = `${file.name}(${member.name})`;
        if (isBitcode(member.data))
          members.link(readModule({ name, bytes: member.data }, { context, report: onWarning }));
        else if (!options['ignore-non-bitcode']) {
          throw new DiagnosticError({
            severity: 'error',
            file: name,
            message: 'the member is not bitcode; -ignore-non-bitcode passes over it',
          });
        }
      }
      return members.destination;
    };

    const linker = new Linker(new Module('llvm-link', context, ''), { onWarning });
    for (const [index, path] of [...positionals, ...options.override].entries()) {
      if (options.v) writeStderr(`Linking in '${path}'\n`);
      const override = index >= positionals.length;
      linker.link(
        load(path),
        index === 0 ? {} : { override, onlyNeeded: options['only-needed'], internalize: options.internalize },
      );
    }
    if (!options['disable-verify']) checkModule(linker.destination, { file: 'the linked module', warn: onWarning });
    writeModule(options.o, linker.destination, { text: options.S, force: options.f });
  },
});
