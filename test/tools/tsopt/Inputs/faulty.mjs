import { functionPass, loopPass, sccPass } from 'tsllvm';

export default [
  functionPass('breaks', {}, (fn) => fn.entryBlock.last.eraseFromParent()),
  functionPass('throws', {}, (fn) => fn.missing()),
  sccPass('sccs', {}, (scc, context) => context.log(`scc ${scc.map((fn) => fn.name)}\n`)),
  loopPass('loops', {}, (loop, context) => context.log(`exit starts with ${loop.exitBlocks[0].first.name}\n`)),
];
