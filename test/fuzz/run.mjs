import { runTypeScript } from '../run-typescript.mjs';

runTypeScript(new URL('main.ts', import.meta.url));
