import { availableParallelism, constants } from 'node:os';
import { errorReason, ignored, option, runTool, writeOutput, writeStdout } from '@tsllvm/cli';
import { DiagnosticError } from '@tsllvm/ir-core';
import { Reporter } from './reporter.ts';
import { toJson, toXunit } from './result-files.ts';
import { Runner } from './runner.ts';
import { discoverTests, type Test } from './suite.ts';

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

/** Whether one of some lists, with semicolons between their entries, has the test's name or its path in the suite. */
function isListed({ name }: Test, lists: readonly string[]): boolean {
  return lists.some((list) => list.split(';').some((entry) => name === entry || name.endsWith(` :: ${entry}`)));
}

function shardOf(tests: readonly Test[], count = 1, chosen = count === 1 ? 1 : 0): Test[] {
  if (chosen < 1 || chosen > count) throw new DiagnosticError('--run-shard must be from 1 to --num-shards');
  return tests.filter((_, index) => index % count === chosen - 1);
}

function shuffled(tests: readonly Test[]): Test[] {
  const keys = new Map(tests.map((test) => [test, Math.random()]));
  return tests.toSorted((a, b) => keys.get(a)! - keys.get(b)!);
}

runTool({
  name: 'tslit',
  overview: 'runs the RUN lines of test files',
  usage: '<test or folder>...',
  positionals: 'many',
  options: {
    j: option.integer('How many tests to run at once (default: one for each core)', {
      prefix: true,
      aliases: ['workers', 'threads'],
    }),
    s: option.flag('Show only failures, and a progress bar on a terminal', {
      aliases: ['succinct', 'sv', 'q', 'quiet'],
    }),
    v: {
      ...ignored("A failure's commands and output are always shown"),
      aliases: ['verbose', 'vv', 'echo-all-commands'],
    },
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
    'show-unsupported': option.flag('List the unsupported tests at the end'),
    'show-xfail': option.flag('List the expected failures at the end'),
    'show-pass': option.flag('List the passes at the end'),
    'no-progress-bar': option.flag('Show no progress bar'),
    'xunit-xml-output': option.string('Write the results to this file, as JUnit XML'),
    o: option.string('Write the results to this file, as JSON', { aliases: ['output'] }),
    path: option.list('A folder to put at the front of PATH'),
    xfail: option.list('Tests to expect to fail, with semicolons between them'),
    'xfail-not': option.list('Tests to expect to pass, whatever their XFAIL lines say'),
    'ignore-fail': option.flag('Exit with 0 even if tests fail'),
    'allow-empty-runs': option.flag('Exit with 0 if the filters leave no test'),
    'max-tests': option.integer('Run only this many tests'),
    'num-shards': option.integer('Deal the tests out into this many parts'),
    'run-shard': option.integer('Run only this one of those parts, counting from 1'),
    order: option.choice(['lexical', 'random', 'smart'], "The order of the tests; 'smart' is lexical too"),
    shuffle: option.flag('The same as --order=random'),
  },
  async run({ options, positionals, report }) {
    if (positionals.length === 0) throw new DiagnosticError('no test or folder given');
    const [wanted, unwanted] = [options.filter, options['filter-out']].map(compileFilter);
    const found = await discoverTests(positionals, Object.fromEntries(options.param.map(splitParameter)), report);
    const chosen = found.filter(({ name }) => (wanted?.test(name) ?? true) && !unwanted?.test(name));
    if (chosen.length === 0 && !(options['allow-empty-runs'] && found.length > 0))
      throw new DiagnosticError('no tests found');
    const shard = shardOf(chosen, options['num-shards'], options['run-shard']);
    const tests = (options.shuffle || options.order === 'random' ? shuffled(shard) : shard).slice(
      0,
      options['max-tests'],
    );
    if (options['show-tests']) return writeStdout(tests.map(({ name }) => `${name}\n`));

    const runner = new Runner(options.timeout, options.shell, options.path);
    process.on('exit', () => runner.close());
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(signal, () => process.exit(128 + constants.signals[signal]));
    }
    const reporter = new Reporter(tests.length, {
      succinct: options.s,
      showAll: options.a,
      timeTests: options['time-tests'],
      allowsProgressBar: !options['no-progress-bar'],
      listed: (['PASS', 'XFAIL', 'UNSUPPORTED'] as const).filter((verdict) => options[`show-${verdict.toLowerCase()}`]),
    });
    const queue = tests.values();
    const work = async (): Promise<void> => {
      for (const test of queue) {
        if (reporter.failures >= Math.max(1, options['max-failures'] ?? Infinity)) return;
        const start = performance.now();
        const mustFail = isListed(test, options['xfail-not']) ? false : isListed(test, options.xfail) || undefined;
        const result = await runner.run(test, mustFail);
        reporter.record({ ...result, test, seconds: (performance.now() - start) / 1000 });
      }
    };
    const workers = Math.max(1, Math.min(options.j ?? availableParallelism(), tests.length));
    await Promise.all(Array.from({ length: workers }, work));
    const seconds = performance.now() / 1000;
    reporter.summarize(seconds);
    if (options['xunit-xml-output']) writeOutput(options['xunit-xml-output'], toXunit(reporter.outcomes, seconds));
    if (options.o) writeOutput(options.o, toJson(reporter.outcomes, seconds));
    return reporter.failures > 0 && !options['ignore-fail'] ? 1 : 0;
  },
});
