export { selectInlineAsm } from './select.ts';
