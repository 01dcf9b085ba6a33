export { closestMatch } from '@tsllvm/ir-core';
export { saveCodeCache } from './code-cache.ts';
export { type CommandLine, type Occurrence, parseCommandLine } from './command-line.ts';
export { formatDiagnostic } from './diagnostics.ts';
export { checkBinaryOutput, defaultOutputName, type InputFile, readInput, writeOutput } from './files.ts';
export { importFile } from './import-file.ts';
export { allowInterrupts } from './interrupts.ts';
export { ignored, READER_OPTIONS, RELOCATION_MODELS } from './llvm-options.ts';
export { type ReadModuleOptions, readModule, writeModule } from './modules.ts';
export { type Option, type OptionTable, type OptionValues, option } from './options.ts';
export { endProcessTree, LEADS_GROUP } from './processes.ts';
export { remarkPrinter, remarkToYaml } from './remarks.ts';
export {
  ClosedPipe,
  forceColor,
  isTerminal,
  type OutputData,
  readStdin,
  usesColor,
  writeStderr,
  writeStdout,
} from './streams.ts';
export { errorReason, fileError } from './system-error.ts';
export { type Invocation, runTool, type Tool } from './tool.ts';
