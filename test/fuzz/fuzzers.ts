// Each fuzzer makes an input from a seed, and then tries it. Any exception but a diagnostic is a finding.

import { spawnSync } from 'node:child_process';
import { parseAssembly, parseInTurn } from '../../packages/asm-parser/src/index.ts';
import { BitcodeWriter, readBitcode, writeBitcode } from '../../packages/bitcode/src/index.ts';
import { type Container, takeApart } from '../../packages/bitcode/test/records.ts';
import { assemble } from '../../packages/codegen-x86/src/mc/index.ts';
import { DIRECTIVES, FRAMES, SPELLINGS } from '../../packages/codegen-x86/test/assembly-samples.ts';
import { hasBinutils } from '../../packages/codegen-x86/test/binutils.ts';
import { checkModule, DiagnosticError, printModule, textToBytes } from '../../packages/ir-core/src/index.ts';
import { readArchive, writeArchive, writeElf } from '../../packages/object/src/index.ts';
import { compileModule, compileToAssembly } from '../../packages/targets/src/index.ts';
import { optimize } from '../../packages/transforms/src/index.ts';
import { Random } from '../differential/random.ts';
import { withFlippedBit, withMutatedRecords } from './bitcode-mutation.ts';
import { pickSample } from './samples.ts';
import { withMutatedText, withOtherType } from './text-mutation.ts';

export interface Fuzzer {
  make(seed: number): Uint8Array;
  /** Throws a `DiagnosticError` to refuse the input. */
  attempt(input: Uint8Array, seed: number): void;
}

const bytesOf = (text: string): Uint8Array => new Uint8Array(Buffer.from(text, 'latin1'));

/** Runs a step in which even a diagnostic is a fault. */
export function must<Result>(what: string, step: () => Result): Result {
  try {
    return step();
  } catch (cause) {
    throw new Error(`could not ${what}`, { cause });
  }
}

function isRefused(step: () => unknown): boolean {
  try {
    step();
    return false;
  } catch (error) {
    if (error instanceof DiagnosticError) return true;
    throw error;
  }
}

/** As tsllvm-as does. */
function assembleInTurn(input: Uint8Array): Uint8Array | null {
  let writer: BitcodeWriter | undefined;
  const module = parseInTurn(input, '', (fn) => {
    writer ??= new BitcodeWriter(fn.parent!);
    writer.addBody(fn);
    fn.releaseBody();
  });
  return module && (writer ?? new BitcodeWriter(module)).finish();
}

function text(samples: readonly string[]): Fuzzer {
  return {
    make(seed) {
      const random = new Random(seed);
      return bytesOf(withMutatedText(samples[pickSample(samples, random)], random));
    },
    attempt(input) {
      const inTurn = must('assemble one body at a time', () => assembleInTurn(input));
      const parse = () => parseAssembly(input, { fileName: '' });
      const module = inTurn === null ? parse() : must('parse as a whole what was parsed in turn', parse);
      must('read the printed text', () => parseAssembly(printModule(module)));
      const read = must('read the written bitcode', () => readBitcode(writeBitcode(module)));
      if (
        inTurn !== null &&
        must('read what was written in turn', () => printModule(readBitcode(inTurn))) !== printModule(read)
      )
        throw new Error('assembling one body at a time gives another module');
    },
  };
}

function bitcode(samples: readonly string[]): Fuzzer {
  const files: { bytes: Uint8Array; records: Container }[] = [];
  return {
    make(seed) {
      const random = new Random(seed);
      const below = (limit: number): number => random.below(Math.max(limit, 1));
      const index = pickSample(samples, random);
      if (files[index] === undefined) {
        const bytes = writeBitcode(parseAssembly(bytesOf(samples[index])));
        files[index] = { bytes, records: takeApart(bytes) };
      }
      const { bytes, records } = files[index];
      return random.chance(25) ? withFlippedBit(bytes, below) : withMutatedRecords(records, below);
    },
    attempt(input) {
      const module = readBitcode(input);
      printModule(module);
      checkModule(module);
      writeBitcode(module);
    },
  };
}

function archive(): Fuzzer {
  const data = writeBitcode(parseAssembly('@g = global i8 0'));
  const original = writeArchive(['a.bc', 'a-name-of-more-than-15-bytes.bc'].map((name) => ({ name, data })));
  return {
    make(seed) {
      const random = new Random(seed);
      const below = (limit: number): number => random.below(Math.max(limit, 1));
      // The headers are text, and come first.
      const changed = original.with(below(300), random.pick([...'0123456789 -/#`\n']).charCodeAt(0));
      return withFlippedBit(random.chance(50) ? changed : original, below);
    },
    attempt: (input) => void writeArchive(readArchive(input)),
  };
}

function assembly(): Fuzzer {
  const lines = [SPELLINGS, DIRECTIVES, FRAMES].join('').split(/[\n;]/);
  const tokenize = (source: string): string[] => source.match(/[\w.]+|\s+|./g) ?? [];
  const vocabulary = [...new Set([...tokenize(lines.join(' ')), 'constructor', '-1', '99999999999999999999', '\n'])];
  return {
    make(seed) {
      const random = new Random(seed);
      const start = random.below(lines.length);
      const tokens = tokenize(lines.slice(start, start + 1 + random.below(3)).join(';'));
      for (let edit = random.below(3); edit >= 0; edit--)
        tokens.splice(random.below(tokens.length + 1), random.below(2), random.pick(vocabulary));
      return bytesOf(`${random.chance(25) ? '.intel_syntax\n' : ''}${tokens.join('')}`);
    },
    attempt: (input) => void assemble(Buffer.from(input).toString('latin1')),
  };
}

function checkWithGnuAs(assembly: string): void {
  const { status, stderr } = spawnSync('as', ['-o', '/dev/null'], { input: textToBytes(assembly) });
  if (status !== 0) throw new Error(`GNU as: ${/Error: .*/.exec(`${stderr}`) ?? stderr}`);
}

/** The first seeds are the samples themselves, and the rest mutants that the verifier accepts. */
function compiler(samples: readonly string[]): Fuzzer {
  return {
    make(seed) {
      if (seed <= samples.length) return bytesOf(samples[seed - 1]);
      for (const random = new Random(seed); ; ) {
        let source = samples[pickSample(samples, random)];
        for (let count = 1 + random.below(3), tries = 0; count > 0 && tries < 20; tries++) {
          const mutant = (random.chance(40) ? withOtherType : withMutatedText)(source, random);
          if (mutant === source || isRefused(() => parseAssembly(bytesOf(mutant)))) continue;
          source = mutant;
          if (--count === 0) return bytesOf(source);
        }
      }
    },
    attempt(input, seed) {
      const read = () => Object.assign(parseAssembly(input), { targetTriple: '' });
      const optimized = optimize(read(), 'O2');
      must('verify after -O2', () => checkModule(optimized));
      const cpu = seed % 2 === 0 ? 'x86-64' : 'x86-64-v3';
      const source = Buffer.from(input).toString('latin1');
      // The checker's time is instructions times live values, too much for values of hundreds of registers.
      const options = { cpu, verifyMachineCode: !/\bi\d{4}|<\d{3,} x|\[\d{3,} x/.test(source) };
      isRefused(() => writeElf(compileModule(optimized, options)));
      writeElf(compileModule(read(), options));
      const assembly = compileToAssembly(read(), { ...options, optimizationLevel: 0 });
      // Starting a process costs more than all the rest. A user's own assembly is passed on as it is.
      if (hasBinutils && (seed <= samples.length || seed % 7 === 0) && !source.includes('asm '))
        checkWithGnuAs(assembly);
    },
  };
}

/** Each with the number of cases in a long run. */
export const FUZZERS: Record<string, [count: number, create: (samples: readonly string[]) => Fuzzer]> = {
  text: [500_000, text],
  bitcode: [500_000, bitcode],
  archive: [50_000, archive],
  assembly: [100_000, assembly],
  compiler: [10_000, compiler],
};
