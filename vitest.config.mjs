import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{packages,tools}/*/test/**/*.test.ts', 'scripts/**/*.test.mjs'],
    // The libraries keep no global state, so test files can share loaded modules.
    isolate: false,
    testTimeout: 60_000,
  },
});
