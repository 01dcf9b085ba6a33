// Runs a WASI program: node --no-warnings wasi.cjs PROGRAM [ARGUMENT...]
const { readFileSync } = require('node:fs');
const { WASI } = require('node:wasi');

const args = process.argv.slice(2);
const wasi = new WASI({ version: 'preview1', args, returnOnExit: true });
const compiled = new WebAssembly.Module(readFileSync(args[0]));
process.exitCode = wasi.start(new WebAssembly.Instance(compiled, wasi.getImportObject()));
