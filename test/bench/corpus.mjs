// Turns the drivers in test/corpus into modules, once. The code that they drive comes from its own packages.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { extname, join, parse } from 'node:path';
import { build, llvm, measure, root, run, scratch } from './process.mjs';

const DEBIAN_PACKAGES = [
  'llvm-22',
  'clang-22',
  'g++',
  'time',
  'duktape-dev',
  'libstb-dev',
  'nlohmann-json3-dev',
  'libeigen3-dev',
];
const NPM_PACKAGES = { 'better-sqlite3': '12.11.1', lz4: '0.6.5', 'zstd-napi': '0.0.13' };

const { XDG_CACHE_HOME = join(homedir(), '.cache') } = process.env;
const cache = join(XDG_CACHE_HOME, 'tsllvm-bench');
const include = join(cache, 'include');

function fetchSources() {
  const missing = DEBIAN_PACKAGES.filter((name) => measure(['dpkg', '-s', name]).status !== 0);
  if (missing.length > 0) throw new Error(`the benchmark needs: apt-get install ${missing.join(' ')}`);
  for (const [name, version] of Object.entries(NPM_PACKAGES)) {
    const folder = join(include, name);
    if (existsSync(join(folder, 'package.json'))) continue;
    mkdirSync(folder, { recursive: true });
    run(
      [
        'tar',
        'xf',
        run(['npm', 'pack', '--silent', `${name}@${version}`], folder).stdout.trim(),
        '--strip-components=1',
      ],
      folder,
    );
  }
}

/** Link-time optimisation puts the standard library into the module, before and after optimising it. */
function compileRust(source, { name, raw, optimised }) {
  const flags = [
    '--edition=2021',
    '-Copt-level=2',
    '-Clto=fat',
    '-Ccodegen-units=1',
    '-Csave-temps',
    '--emit=llvm-bc,link',
  ];
  run(['rustc', ...flags, '--out-dir', scratch(name), source]);
  const before = readdirSync(scratch(name)).find((file) => file.endsWith('.lto.after-restriction.bc'));
  run(llvm('opt', '-strip-debug', '-passes=globaldce', join(scratch(name), before), '-o', raw));
  run(llvm('opt', '-strip-debug', join(scratch(name), `${name}.bc`), '-o', optimised));
}

function compileC(source, { raw, optimised }) {
  const flags = ['-O2', '-w', '-c', '-emit-llvm', '-DNDEBUG', `-I${include}`, '-I/usr/include/eigen3', source];
  run(llvm('clang', ...flags, '-o', optimised));
  run(llvm('clang', ...flags, '-Xclang', '-disable-llvm-passes', '-o', raw));
  // libstdc++ has no copy of its always_inline functions to link against.
  if (source.endsWith('.cpp')) run(llvm('opt', '-passes=always-inline', raw, '-o', raw));
}

/** Each program whose name matches: its modules, unoptimised and optimised by LLVM, and what it must print. */
export function loadCorpus(filter) {
  fetchSources();
  const sources = join(root, 'test/corpus');
  const files = readdirSync(sources).filter((file) => filter.test(parse(file).name));
  if (files.length === 0) throw new Error(`no program matches ${filter}`);
  return files.sort().map((file) => {
    const { name } = parse(file);
    const [source, stem] = [join(sources, file), join(cache, name)];
    const program = {
      name,
      isRust: extname(file) === '.rs',
      raw: `${stem}.raw.bc`,
      optimised: `${stem}.O2.bc`,
      text: `${stem}.O2.ll`,
    };
    if (!existsSync(`${stem}.expected`) || statSync(`${stem}.expected`).mtimeMs < statSync(source).mtimeMs) {
      console.error(`compiling ${file}`);
      (program.isRust ? compileRust : compileC)(source, program);
      run(llvm('llvm-dis', program.optimised));
      writeFileSync(`${stem}.expected`, measure(build(llvm, program.optimised, 'reference')).output, 'latin1');
    }
    return { ...program, expected: readFileSync(`${stem}.expected`, 'latin1') };
  });
}

/** A time counts only if the output is right. */
export function checkOutput({ name, expected }, { output }) {
  if (output !== expected) throw new Error(`${name} printed\n${output}instead of\n${expected}`);
}
