import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { writeElf } from '@tsllvm/object';

export const hasBinutils = /x86_64.*linux/.test(spawnSync('as', ['--version'], { encoding: 'utf8' }).stdout ?? '');

/** What a tool prints about an object: ours, or the one that GNU as makes of assembly text. */
export function inspect(input, tool, ...flags) {
  const cwd = mkdtempSync(join(tmpdir(), 'tsllvm-'));
  try {
    if (typeof input === 'string') execFileSync('as', ['--fatal-warnings', '-o', 'a.o'], { cwd, input, stdio: 'pipe' });
    else writeFileSync(join(cwd, 'a.o'), writeElf(input));
    return execFileSync(tool, [...flags, 'a.o'], { cwd, encoding: 'utf8', maxBuffer: 1 << 28 });
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** The bytes, text and relocations of each instruction, without its address. */
export function disassemble(input) {
  const lines = inspect(input, 'objdump', '-drw').split('\n');
  return lines
    .filter((line) => /^ +[\da-f]+:/.test(line))
    .map((line) => line.replace(/\s*(#.*>|\b[\da-f]+:\s|[\da-f]+ <.*>)|\s+/g, ' '));
}
