// Links Mach-O objects with runtime.c, and gives the program an ELF header, so that Linux or QEMU runs it at the address
// that it was linked for.    usage: to-elf.mjs x86_64|arm64 OUTPUT OBJECT...

import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const [SEGMENT, MAIN] = [0x19, 0x80000028];
const [architecture, output, ...objects] = process.argv.slice(2);
const run = (program, ...args) => execFileSync(program, args, { stdio: 'inherit' });

const runtime = join(dirname(output), `runtime-${architecture}.o`);
const source = join(dirname(process.argv[1]), 'runtime.c');
if (!existsSync(runtime))
  run(
    'clang-22',
    `--target=${architecture}-apple-macos13`,
    '-ffreestanding',
    '-fno-stack-protector',
    '-O1',
    '-c',
    source,
    '-o',
    runtime,
  );
const options = [
  '-platform_version',
  'macos',
  '13',
  '13',
  '-no_fixup_chains',
  '-no_data_const',
  '-dead_strip',
  '-no_exported_symbols',
  '-e',
  'start',
];
run('ld64.lld-22', '-arch', architecture, ...options, runtime, ...objects, '-o', `${output}.macho`);

const file = readFileSync(`${output}.macho`);
const segments = [];
let entry = 0n;
for (let [at, left] = [32, file.readUInt32LE(16)]; left > 0; left--, at += file.readUInt32LE(at + 4)) {
  const field = (offset) => file.readBigUInt64LE(at + offset);
  // The first segment is the page at zero, which has no access.
  if (file.readUInt32LE(at) === SEGMENT && file.readUInt32LE(at + 60) !== 0)
    segments.push({ address: field(24), size: field(32), offset: field(40), fileSize: field(48) });
  if (file.readUInt32LE(at) === MAIN) entry = field(8);
}

file.fill(0, 0, 64 + 56 * segments.length).set([0x7f, 0x45, 0x4c, 0x46, 2, 1, 1]);
for (const [at, value] of [
  [16, 2],
  [18, architecture === 'arm64' ? 183 : 62],
  [20, 1],
  [32, 64],
  [52, 64],
  [54, 56],
  [56, segments.length],
])
  file.writeUInt16LE(value, at);
file.writeBigUInt64LE(segments[0].address + entry, 24);
for (const [index, { address, size, offset, fileSize }] of segments.entries()) {
  const loadable = index === 0 ? 0x5_0000_0001n : 0x6_0000_0001n;
  for (const [word, value] of [loadable, offset, address, address, fileSize, size, 4096n].entries())
    file.writeBigUInt64LE(value, 64 + 56 * index + 8 * word);
}
writeFileSync(output, file, { mode: 0o755 });
