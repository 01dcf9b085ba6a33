export { type CommandLine, type Occurrence, parseCommandLine } from './command-line.ts';
export { formatDiagnostic } from './diagnostics.ts';
export { checkBinaryOutput, defaultOutputName, type InputFile, readInput, writeOutput } from './files.ts';
export { importFile } from './import-file.ts';
export { type Option, type OptionTable, type OptionValues, option } from './options.ts';
export { isTerminal, type OutputData, usesColor, writeStderr, writeStdout } from './streams.ts';
export { closestMatch } from './suggest.ts';
export { errorReason, fileError } from './system-error.ts';
export { type Invocation, runTool, type Tool } from './tool.ts';
