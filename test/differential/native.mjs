import { runTypeScript } from '../run-typescript.mjs';

runTypeScript(new URL('native.ts', import.meta.url));
