import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/** The oracles that a test can ask for with REQUIRES, each with the commands that it stands for. */
const ORACLES = {
  llvm: ['llvm-as-22', 'llvm-dis-22', 'opt-22', 'llc-22', 'llvm-mc-22', 'clang-22', 'clang++-22'],
  'llvm-14': ['llvm-as-14', 'clang-14'],
  'old-llvm': ['clang++-13', 'clang++-14', 'clang++-15', 'clang++-16', 'clang++-19'],
  gcc: ['gcc', 'g++', 'as'],
  rustc: ['rustc'],
  gdb: ['gdb'],
  csmith: ['csmith'],
  make: ['make'],
  cmake: ['cmake', 'ninja'],
  meson: ['meson', 'ninja'],
  arm64: ['run-arm64', 'aarch64-linux-gnu-gcc', 'aarch64-linux-gnu-g++'],
  wine: ['run-windows', 'x86_64-w64-mingw32-g++', 'lld-link-22'],
  wasi: ['clang-22', 'clang++-22', 'wasm-ld-22'],
  'mach-o': ['ld64.lld-22', 'qemu-aarch64'],
};
/** Other hosts' Nodes, each with koffi's binary for it, which .ci/run puts in this folder. */
const HOSTS = { 'node-arm64': 'linux-arm64', 'node-windows': 'win32-x64' };
const hostModules = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'tsllvm-ci/node_modules');
const CPU_FEATURES = ['popcnt', 'sse4_2', 'bmi2', 'avx2', 'fma'];

const isInstalled = (command) => process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, command)));
const cpuFlags = existsSync('/proc/cpuinfo') ? readFileSync('/proc/cpuinfo', 'latin1').split(/\s+/) : [];

export default {
  name: 'tsllvm',
  suffixes: ['.ll', '.test', '.c', '.cpp', '.rs', '.s'],
  excludes: ['corpus', 'bench'],
  features: [
    ...Object.keys(ORACLES).filter((oracle) => ORACLES[oracle].every(isInstalled)),
    ...Object.keys(HOSTS).filter(
      (node) => isInstalled(node) && existsSync(join(hostModules, `@koromix/koffi-${HOSTS[node]}`)),
    ),
    ...(existsSync('/usr/lib/llvm-22/lib/libomp.so') ? ['openmp'] : []),
    ...(existsSync('/usr/lib/x86_64-linux-gnu/libgc.so.1') ? ['libgc'] : []),
    ...CPU_FEATURES.filter((feature) => cpuFlags.includes(feature)),
    ...(process.platform === 'linux' && process.arch === 'x64' ? ['native'] : []),
  ],
  commands: Object.fromEntries(
    readdirSync(join(root, 'tools')).map((tool) => [tool, join(root, `dist/bin/${tool}.cjs`)]),
  ),
  substitutions: { '%{root}': root.slice(0, -1) },
  // Node would parse the extra certificates at every start.
  environment: {
    NODE_EXTRA_CA_CERTS: undefined,
    TSLLVM_CACHE_DIR: join(root, 'node_modules/.cache/tsllvm'),
    NODE_PATH: hostModules,
    FORCE_COLOR: undefined,
    NO_COLOR: undefined,
  },
  timeout: 300,
  // .ci/run installs every oracle, so there a skipped test is a fault.
  failUnsupported: process.env.TSLLVM_REQUIRE_ORACLES === '1',
};
