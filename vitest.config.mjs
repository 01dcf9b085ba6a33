import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['{packages,tools,web}/*/test/**/*.test.ts', 'scripts/**/*.test.mjs'],
    // The libraries keep no global state, so test files can share loaded modules.
    isolate: false,
    env: { TSLLVM_CACHE_DIR: fileURLToPath(new URL('node_modules/.cache/tsllvm', import.meta.url)) },
    testTimeout: 60_000,
  },
});
