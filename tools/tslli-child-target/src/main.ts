import { runTool } from '@tsllvm/cli';
import { serveRemoteExecutor } from '@tsllvm/execution-engine';

runTool({
  name: 'tslli-child-target',
  overview: 'runs code for the out-of-process JIT, which starts it',
  usage: '',
  options: {},
  run: serveRemoteExecutor,
});
