import { DiagnosticError } from '@tsllvm/ir-core';
import { writeElf } from '@tsllvm/object';
import { findTarget } from '@tsllvm/targets';
import { expect, test } from 'vitest';
import { isJitSupported, Jit } from '../src/index.ts';

const bytes = Buffer.concat(
  [
    writeElf(
      findTarget('x86_64-linux-gnu').assemble(`
    .section .text.f,"axG",@progbits,f,comdat
    .globl f
    .type f,@function
f:  movq table@GOTPCREL(%rip), %rax
    jmp labs@PLT
    .size f, .-f
    .comm table,64,16
    .section .tdata,"awT",@progbits
    .quad f+8
    .bss
    .zero 100`),
    ),
  ].flat(),
);

test.skipIf(!isJitSupported() || process.arch !== 'x64')(
  'a damaged object is linked or refused with a diagnostic',
  () => {
    let seed = 1;
    const random = (limit) => {
      seed = (Math.imul(seed, 1103515245) + 12345) >>> 0;
      return (seed >>> 8) % limit;
    };
    const jit = new Jit();
    const outcomes = { linked: 0, refused: 0 };
    for (let round = 0; round < 1500; round++) {
      const damaged = Uint8Array.from(bytes);
      for (let count = round % 4; count > 0; count--)
        damaged[random(damaged.length)] = [0, 1, 255, random(256)][random(4)];
      const tracker = jit.createResourceTracker();
      try {
        jit.addObject(damaged, { tracker });
        jit.link();
        outcomes.linked++;
      } catch (error) {
        if (!(error instanceof DiagnosticError) || round % 4 === 0) throw error;
        outcomes.refused++;
      }
      tracker.remove();
    }
    jit.dispose();
    expect(outcomes.linked).toBeGreaterThan(400);
    expect(outcomes.refused).toBeGreaterThan(100);
  },
);
