import { availableParallelism, constants } from 'node:os';
import { errorReason, option, runTool, writeStdout } from '@tsllvm/cli';
import { DiagnosticError } from '@tsllvm/ir-core';
import { Reporter } from './reporter.ts';
import { Runner } from './runner.ts';
import { discoverTests } from './suite.ts';

function compileFilter(source: string | undefined): RegExp | undefined {
  try {
    return source === undefined ? undefined : new RegExp(source);
  } catch (error) {
    throw new DiagnosticError(errorReason(error));
  }
}

function splitParameter(parameter: string): [string, string] {
  const [name, ...value] = parameter.split('=');
  return [name, value.join('=')];
}

runTool({
  name: 'tslit',
  overview: 'runs the RUN lines of test files',
  usage: '<test or folder>...',
  positionals: 'many',
  options: {
    j: option.integer('How many tests to run at once (default: one for each core)', {
      prefix: true,
      aliases: ['workers'],
    }),
    s: option.flag('Show only failures, and a progress bar on a terminal', {
      aliases: ['succinct', 'sv', 'q', 'quiet'],
    }),
    v: option.flag("Accepted for lit's sake: a failure's output is always shown", {
      aliases: ['verbose'],
      hidden: true,
    }),
    a: option.flag('Show the commands and output of every test', { aliases: ['show-all'] }),
    timeout: option.integer('Seconds after which a test is stopped; 0 for no limit'),
    filter: option.string('Run only the tests whose names match this regular expression'),
    'filter-out': option.string('Skip the tests whose names match this regular expression'),
    'max-failures': option.integer('Start no more tests after this many failures'),
    param: option.list('NAME=VALUE for the configuration file', { prefix: true, aliases: ['D'] }),
    shell: option.choice(
      ['bash', 'builtin'],
      'What runs the commands (default: bash if there is one, but not on Windows)',
    ),
    'time-tests': option.flag('List the slowest tests'),
    'show-tests': option.flag('List the tests without running them'),
  },
  async run({ options, positionals }) {
    if (positionals.length === 0) throw new DiagnosticError('no test or folder given');
    const [wanted, unwanted] = [options.filter, options['filter-out']].map(compileFilter);
    const found = await discoverTests(positionals, Object.fromEntries(options.param.map(splitParameter)));
    const tests = found.filter(({ name }) => (wanted?.test(name) ?? true) && !unwanted?.test(name));
    if (tests.length === 0) throw new DiagnosticError('no tests found');
    if (options['show-tests']) return writeStdout(tests.map(({ name }) => `${name}\n`));

    const runner = new Runner(options.timeout, options.shell);
    process.on('exit', () => runner.close());
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(signal, () => process.exit(128 + constants.signals[signal]));
    }
    const reporter = new Reporter(tests.length, {
      succinct: options.s,
      showAll: options.a,
      timeTests: options['time-tests'],
    });
    const queue = tests.values();
    const work = async (): Promise<void> => {
      for (const test of queue) {
        if (reporter.failures >= Math.max(1, options['max-failures'] ?? Infinity)) return;
        const start = performance.now();
        const result = await runner.run(test);
        reporter.record({ ...result, test, seconds: (performance.now() - start) / 1000 });
      }
    };
    const workers = Math.max(1, Math.min(options.j ?? availableParallelism(), tests.length));
    await Promise.all(Array.from({ length: workers }, work));
    reporter.summarize(performance.now() / 1000);
    return reporter.failures > 0 ? 1 : 0;
  },
});
