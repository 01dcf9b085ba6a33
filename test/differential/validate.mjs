import { runTypeScript } from '../run-typescript.mjs';

runTypeScript(new URL('validate.ts', import.meta.url));
