import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{packages,tools,web}/*/test/**/*.test.ts', 'scripts/**/*.test.mjs'],
    // The libraries keep no global state, so test files can share loaded modules.
    isolate: false,
    // The default leaves a core free, and on two cores all would wait for the install test.
    maxWorkers: '100%',
    env: { TSLLVM_CACHE_DIR: fileURLToPath(new URL('node_modules/.cache/tsllvm', import.meta.url)) },
    testTimeout: 60_000,
  },
});
