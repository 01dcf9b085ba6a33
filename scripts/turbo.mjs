// Installs the dependencies, then runs the named tasks of turbo.json. Needs nothing but Node and npm.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';

const { packageManager } = JSON.parse(readFileSync('package.json', 'utf8'));
const env = {
  ...process.env,
  // turbo starts tasks through pnpm, which the install puts here.
  PATH: `${resolve('node_modules/.bin')}${delimiter}${process.env.PATH}`,
  TURBO_TELEMETRY_DISABLED: '1',
  // npm sets this to prepare a git dependency, and it would make pnpm fetch the binaries of every platform.
  npm_config_force: undefined,
};

function run(command, ...args) {
  const { status } = spawnSync(command, args, { stdio: 'inherit', env, shell: process.platform === 'win32' });
  if (status !== 0) process.exit(status ?? 1);
}

run(
  'npx',
  '--yes',
  packageManager,
  'install',
  '--frozen-lockfile',
  '--ignore-scripts',
  '--config.confirmModulesPurge=false',
);
// One task at a time: the test runners each use every core.
run('turbo', 'run', ...process.argv.slice(2), '--concurrency=1', '--continue=dependencies-successful', '--ui=stream');
