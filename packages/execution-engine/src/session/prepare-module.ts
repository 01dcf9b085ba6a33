import type { Target } from '@tsllvm/codegen';
import {
  type Diagnostic,
  DiagnosticError,
  type GlobalValue,
  type Module,
  ThreadLocalMode,
  Visibility,
} from '@tsllvm/ir-core';
import { adoptTarget } from '@tsllvm/targets';
import { lowerForExecution } from '@tsllvm/transforms';

/** Attributes that name another system's processors and routines. */
const TARGET_ATTRIBUTES = ['target-cpu', 'tune-cpu', 'target-features', 'probe-stack'];

const DARWIN_TRIPLE = /apple|darwin|macos/;
/** What macOS's headers turn the commonest parts of the C library into. */
const DARWIN_NAMES = new Map([
  ['__stdinp', 'stdin'],
  ['__stdoutp', 'stdout'],
  ['__stderrp', 'stderr'],
  ['__error', '__errno_location'],
]);

/** A leading \1 asks for the name as it stands, which on ELF every name is. */
export function symbolName({ name }: GlobalValue): string {
  return name[0] === '\x01' ? name.slice(1) : name;
}

/** The globals that the module needs from elsewhere. While bodies are unread, any declaration may be one. */
export function importsOf(module: Module): GlobalValue[] {
  const isComplete = module.functions.every((fn) => fn.materializer === null);
  return module.globalValues.filter(
    (global) => global.isDeclarationForLinker && !global.name.startsWith('llvm.') && (global.hasUses || !isComplete),
  );
}

function adoptForeignModule(module: Module, target: Target): void {
  for (const fn of module.functions) {
    fn.attributes = fn.attributes.withoutFn(...TARGET_ATTRIBUTES);
  }
  if (!DARWIN_TRIPLE.test(module.targetTriple) || DARWIN_TRIPLE.test(target.triple)) return;
  for (const global of module.globalValues) {
    // biome-ignore lint/suspicious/noControlCharactersInRegex: \1 marks a name that is already mangled.
    const name = DARWIN_NAMES.get(global.name) ?? /^\x01_([^$]+)/.exec(global.name)?.[1];
    if (name !== undefined && global.isDeclaration && !module.getGlobalValue(name)) global.name = name;
  }
}

function retarget(module: Module, targets: readonly Target[], warn: (diagnostic: Diagnostic) => void): void {
  const { name: file, targetTriple: triple, dataLayout } = module;
  const [target] = targets;
  if (dataLayout.isBigEndian || dataLayout.pointerBits(0) !== 64) {
    const message = `cannot run a module for '${triple}' on ${target.architecture}: it needs 64-bit pointers and little-endian data`;
    throw new DiagnosticError({ severity: 'error', file, message });
  }
  if (/^(unknown)?(-|$)/.test(triple)) {
    module.targetTriple = target.triple;
  } else if (!targets.some((each) => each.matchesTriple(triple))) {
    const message = `the module is for '${triple}'; running it as ${target.description}, whose C library and calling convention differ`;
    warn({ severity: 'warning', file, message });
    adoptForeignModule(module, target);
    module.targetTriple = target.triple;
  }
  adoptTarget(module);
}

/** Makes a module fit for this host, and drops what it assumes about being linked into an executable. */
export function prepareModule(
  module: Module,
  targets: readonly Target[],
  warn: (diagnostic: Diagnostic) => void,
): void {
  retarget(module, targets, warn);
  lowerForExecution(module);
  for (const global of module.globalValues) {
    if (global.isThreadLocal) global.threadLocalMode = ThreadLocalMode.GeneralDynamic;
    global.dsoLocal = !global.isDeclarationForLinker;
    if (!global.dsoLocal) global.visibility = Visibility.Default;
  }
}
