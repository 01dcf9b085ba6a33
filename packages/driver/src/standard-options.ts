// gcc's options, as far as they have a meaning here, and the rules that settle their conflicts.

import { DiagnosticError } from '@tsllvm/ir-core';
import type { DriverOption, DriverRule, DriverSettings } from './types.ts';

const FRONT_END = ['clang'];
const LINKER = ['linker'];

const toFrontEnd = (help: string, form?: DriverOption['form']): DriverOption => ({ help, form, forwardTo: FRONT_END });
const toLinker = (help: string, form?: DriverOption['form']): DriverOption => ({ help, form, forwardTo: LINKER });

export const OPTIONS: Readonly<Record<string, DriverOption>> = {
  o: { help: 'The output file', form: 'joined' },
  x: { help: "The language of the inputs that follow; 'none' goes by suffix again", form: 'joined' },
  E: { help: 'Stop after preprocessing' },
  S: { help: 'Stop at assembly' },
  c: { help: 'Stop at an object' },
  'emit-llvm': { help: 'With -c or -S, write LLVM IR' },
  'fsyntax-only': toFrontEnd('Stop after checking the source'),
  O: { help: 'The optimisation level: 0 to 3, s, z, g or fast', form: 'joined', implicit: '1', forwardTo: FRONT_END },
  flto: {
    help: 'Keep bitcode in objects, and optimise the whole program when linking',
    form: 'equals',
    implicit: 'full',
  },
  'fno-lto': { help: 'Undo -flto' },
  target: { help: 'The triple to build for; by default this machine', form: 'equals' },
  sysroot: { help: "The folder that holds the system's headers and libraries", form: 'equals' },
  v: { help: 'Print each command, and have the front end and the linker print theirs' },
  'dry-run': { help: 'Print each command, and run none' },
  '###': { help: 'The same as --dry-run' },
  dumpmachine: { help: "Print the target's triple, and stop" },
  dumpversion: { help: "Print the front end's version, and stop" },
  dumpfullversion: { help: 'The same as -dumpversion' },
  'print-': {
    help: 'Print where things are, as with -print-search-dirs or -print-file-name=FILE, and stop',
    form: 'joined',
  },
  Rpass: toFrontEnd('Say what the passes whose names match this pattern did', 'equals'),
  'Rpass-missed': toFrontEnd('Say what they could not do, and why', 'equals'),
  'Rpass-analysis': toFrontEnd('The same as -Rpass-missed', 'equals'),
  'save-temps': {
    help: "Keep the files in between: here, or with '=obj' beside the output",
    form: 'equals',
    implicit: 'cwd',
  },
  'temp-dir': { help: 'The folder for the files in between', form: 'equals' },
  clang: { help: 'The front end to run; by default $TSLLVMC_CLANG, or the newest on the PATH', form: 'equals' },

  I: toFrontEnd('A folder of headers', 'joined'),
  D: toFrontEnd('Define a macro', 'joined'),
  U: toFrontEnd('Undefine a macro', 'joined'),
  include: toFrontEnd('Include a file first', 'separate'),
  imacros: toFrontEnd('Take the macros of a file first', 'separate'),
  isysroot: toFrontEnd('The same as --sysroot, for headers only', 'joined'),
  isystem: toFrontEnd('A folder of system headers', 'joined'),
  iquote: toFrontEnd('A folder of quoted headers', 'joined'),
  idirafter: toFrontEnd('A folder of headers to search last', 'joined'),
  std: toFrontEnd('The standard of the language', 'equals'),
  stdlib: toFrontEnd('The C++ library: libstdc++ or libc++', 'equals'),
  g: { ...toFrontEnd('Make debug info', 'joined'), implicit: '' },
  W: { ...toFrontEnd('A warning option', 'joined'), implicit: '' },
  f: toFrontEnd('A feature of the front end', 'joined'),
  m: toFrontEnd('A machine option, such as -march=x86-64-v3', 'joined'),
  w: toFrontEnd('Print no warnings'),
  P: toFrontEnd('With -E, print no line markers'),
  dM: toFrontEnd('With -E, print the macros'),
  dD: toFrontEnd('With -E, keep the definitions of macros'),
  C: toFrontEnd('With -E, keep comments'),
  H: toFrontEnd('Print the name of each header'),
  undef: toFrontEnd("Define none of the system's macros"),
  ansi: toFrontEnd('The same as -std=c89'),
  pedantic: toFrontEnd('Warn of extensions'),
  'pedantic-errors': toFrontEnd('Refuse extensions'),
  nostdinc: toFrontEnd('Search no standard folder for headers'),
  'nostdinc++': toFrontEnd('Search no standard folder for C++ headers'),
  Xpreprocessor: toFrontEnd('A word for the preprocessor', 'separate'),
  Xclang: toFrontEnd('A word for the front end itself', 'separate'),
  M: toFrontEnd("Print a make rule with the source's headers"),
  MM: toFrontEnd('The same, without system headers'),
  MD: toFrontEnd('Write such a rule to a .d file, and compile too'),
  MMD: toFrontEnd('The same, without system headers'),
  MF: toFrontEnd('The file for the rule', 'joined'),
  MT: toFrontEnd('The target of the rule', 'joined'),
  MQ: toFrontEnd('The same, quoted for make', 'joined'),
  MP: toFrontEnd('Add a rule for each header'),
  MG: toFrontEnd('Take a missing header for one that is generated'),
  pthread: { help: 'Use POSIX threads', forwardTo: [...FRONT_END, ...LINKER] },
  pg: { help: 'Count calls, for gprof', forwardTo: [...FRONT_END, ...LINKER] },
  param: { help: 'A setting of the front end, such as ssp-buffer-size=4', form: 'equals' },
  pipe: { help: 'Ignored' },
  'Qunused-arguments': { help: 'Ignored: no unused option is warned of' },

  l: { help: 'A library to link', form: 'joined', isInput: true },
  'Wl,': { help: 'Words for the linker, separated by commas', form: 'joined', isInput: true },
  Xlinker: { help: 'A word for the linker', form: 'separate', isInput: true },
  L: toLinker('A folder of libraries', 'joined'),
  u: toLinker('Take a symbol as needed', 'separate'),
  T: toLinker('A linker script', 'joined'),
  z: toLinker('A keyword for the linker, such as now', 'separate'),
  B: toLinker('A folder to search first for the linker and its start-up files', 'joined'),
  r: toLinker('Join objects into one object'),
  'fuse-ld': toLinker('The linker to use', 'equals'),
  shared: toLinker('Make a shared library'),
  static: toLinker('Link no shared library'),
  'static-pie': toLinker('The same, for a position-independent executable'),
  'shared-libgcc': toLinker("Link the compiler's library as a shared one"),
  'static-libgcc': toLinker("Link the compiler's library statically"),
  'static-libstdc++': toLinker('Link the C++ library statically'),
  rdynamic: toLinker('Export all symbols'),
  pie: toLinker('Make a position-independent executable'),
  'no-pie': toLinker('Make an executable at a fixed address'),
  nostdlib: toLinker('Link neither start-up files nor standard libraries'),
  'nostdlib++': { help: 'Link no C++ library' },
  nostartfiles: toLinker('Link no start-up files'),
  nodefaultlibs: toLinker('Link no standard libraries'),
  s: toLinker('Strip the symbols'),
};

const NEEDS_LLVM_PASSES =
  /^(sanitize=|sanitize-coverage=|experimental-sanitize-metadata|(cs-)?profile-(instr-generate|generate|arcs)|test-coverage|memory-profile(=|$)|pseudo-probe|xray-instrument)/;

/** Features that clang hands straight to its own back end. The IR keeps no trace of them, for ours to refuse. */
const UNRECORDED_FEATURES =
  /^(emulated-tls|(sjlj|seh|wasm)-exceptions|no-use-init-array|basic-block-(sections=(?!none)|address-map)|stack-(usage|size-section)|experimental-call-graph-section|embed-bitcode(?!=off)|pass-plugin=)/;

/** Throws for a feature that would otherwise be dropped in silence, unless a later word undoes it. */
export function checkFeatures(settings: DriverSettings): void {
  const words = settings.all('f');
  const opposite = (word: string): string => (word.startsWith('no-') ? word.slice(3) : `no-${word}`);
  const refused = words.find((word, index) => UNRECORDED_FEATURES.test(word) && !words.includes(opposite(word), index));
  if (refused !== undefined) throw new DiagnosticError(`-f${refused} is not supported`);
}

export const RULES: readonly DriverRule[] = [
  { when: { conflicting: 'O' }, keepLast: ['O'], note: 'of several -O levels, the last counts' },
  { when: { option: 'O', matches: /^(?!(\d+|[szg]|fast)$)/ }, error: '-O takes a number, s, z, g or fast' },
  { when: { all: [{ any: ['M', 'MM', 'fsyntax-only'] }, { not: 'E' }] }, set: { E: 'true' } },
  { when: 'E', unset: ['S', 'c', 'emit-llvm'] },
  { when: { all: ['c', 'S'] }, unset: ['c'], warning: '-c is ignored, as -S stops sooner' },
  { when: { all: ['emit-llvm', { not: { any: ['c', 'S'] } }] }, error: '-emit-llvm needs -c or -S' },
  { when: '###', set: { 'dry-run': 'true' } },
  { when: 'fno-lto', unset: ['flto'] },
  { when: { all: ['flto', { any: ['c', 'S'] }] }, note: 'with -flto, the output holds LLVM IR' },
  {
    when: { option: 'f', matches: NEEDS_LLVM_PASSES },
    error: 'sanitizers, profiling and coverage are not supported: they need passes that only LLVM has',
  },
];
