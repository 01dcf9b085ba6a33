// What each function and constructor of ../portable.ts takes. One that is missing here does not compile.

import type { ParseOptions } from '@tsllvm/asm-parser';
import type { ValidationOptions } from '@tsllvm/interpreter';
import {
  AttributePayload,
  ControlFlowGraph,
  type InlineAsmOptions,
  Intrinsic,
  MemoryKind,
  ModRef,
  TypeKind,
} from '@tsllvm/ir-core';
import type { ExtractOptions, FindBugOptions, ReduceOptions } from '@tsllvm/ir-tools';
import type { ArchiveMember, WriteArchiveOptions } from '@tsllvm/object';
import type { TargetOptions } from '@tsllvm/targets';
import { ValueMap } from '@tsllvm/transforms';
import type { WasmJitOptions } from '@tsllvm/wasm-jit';
import type { CheckOptions } from '../check-program.ts';
import type { AssemblyOptions, WasmOptions } from '../emit.ts';
import type { LinkOptions } from '../modules.ts';
import type * as portable from '../portable.ts';
import {
  anyOf,
  bigint,
  binary,
  boolean,
  bytes,
  type Check,
  callback,
  checkedWithin,
  count,
  instanceOf,
  integer,
  integerIn,
  listOf,
  type Members,
  memberOf,
  nullable,
  number,
  oneOf,
  optional,
  options,
  recordOf,
  satisfying,
  shape,
  string,
  unsigned32,
} from './check.ts';
import { ENGINE_CLASSES, optimizeLevel } from './engines.ts';
import type { ClassChecks, Signatures } from './install.ts';
import { addressSpace, compileUnitOptions, IR_CLASSES, opcode, predicate } from './ir-classes.ts';
import {
  attributeWith,
  block,
  call,
  constant,
  context,
  definedFunction,
  diagnostic,
  fn,
  functionType,
  global,
  instruction,
  layout,
  metadata,
  module,
  node,
  placedFunction,
  type,
  typeWhere,
  value,
} from './ir-values.ts';
import {
  analysisSet,
  contextSettings,
  extensions,
  PASS_CLASSES,
  PASS_DEFINITION,
  pass,
  pipeline,
  registry,
  SETTINGS,
  settings,
} from './passes.ts';

export const optimizationLevel = oneOf(0, 1, 2, 3);
export const features = listOf(string);

const name = optional(string);
const source = { ...anyOf(string, binary), expected: 'the text or the bytes of a module', advise: undefined };
const parseOptions = optional(
  options<ParseOptions>({ fileName: string, context: nullable(context), verify: boolean, onWarning: callback }),
);
const TARGET_OPTIONS: Members<TargetOptions> = { triple: string, cpu: string, features };
const optimizeOptions = optional(options({ ...SETTINGS, target: options<TargetOptions>(TARGET_OPTIONS) }));
const EMIT_OPTIONS: Members<AssemblyOptions> = {
  ...TARGET_OPTIONS,
  optimizationLevel,
  relocationModel: oneOf('pic', 'static'),
  codeModel: oneOf('small', 'large'),
  guaranteedTailCalls: boolean,
  framePointer: oneOf('all', 'non-leaf', 'none'),
  functionSections: boolean,
  dataSections: boolean,
  syntax: oneOf('att', 'intel'),
};
/** One object may serve both `emitAssembly` and `emitObject`. */
const emitOptions = optional(options(EMIT_OPTIONS));
const WASM_OPTIONS: Members<WasmOptions> = {
  ...TARGET_OPTIONS,
  optimizationLevel,
  stackSize: unsigned32,
  importMemory: boolean,
};
const archiveMember = shape('an ArchiveMember', {
  name: string,
  data: bytes,
  time: optional(count),
  userId: optional(count),
  groupId: optional(count),
  mode: optional(count),
} satisfies Members<ArchiveMember>);
const REDUCE_OPTIONS: Members<ReduceOptions> = {
  onProgress: callback,
  signal: shape('an AbortSignal', { aborted: boolean }),
  confirm: callback,
};
const validationOptions = optional(
  options<ValidationOptions>({ seed: integer, inputs: count, exhaustiveLimit: count, functions: listOf(string) }),
);
const listOfGlobals = listOf(global);
const globals: Check = {
  ...listOfGlobals,
  claims: (given) => typeof given === 'object' && given !== null && Symbol.iterator in given,
  // Reading any other iterable might use it up.
  inspect: (given) => (Array.isArray(given) ? listOfGlobals.inspect!(given, undefined, []) : undefined),
};
const graph = instanceOf(ControlFlowGraph, 'the graph of a DominatorTree');
const memoryKind = optional(memberOf('MemoryKind', MemoryKind));
/** `visit` itself checks the handlers. */
const visitor: Check = { ...shape('an object of handlers, such as { load() {} }', {}), isUserCode: true };
const anyList = satisfying('an array', Array.isArray);
const newGlobal = { type, name, addressSpace };

export const PORTABLE_SIGNATURES: Signatures<typeof portable> = {
  // Whole modules
  parseModule: { input: source, options: parseOptions },
  parseAssembly: { input: source, options: parseOptions },
  isBitcode: { bytes: binary },
  verifyModule: { module },
  verifyFunction: { fn: placedFunction },
  optimize: {
    module,
    passes: optional(anyOf({ ...string, expected: "a level such as 'O2'" }, pipeline)),
    settings: optimizeOptions,
  },
  linkModules: { modules: listOf(module), options: optional(options({ onWarning: callback })) },
  linkInto: {
    destination: module,
    source: module,
    options: optional(
      options<LinkOptions>({ onlyNeeded: boolean, override: boolean, internalize: boolean, onWarning: callback }),
    ),
  },
  emitAssembly: { module, options: emitOptions },
  emitC: { module },
  emitObject: { module, options: emitOptions },
  emitWasm: { module, options: optional(options(WASM_OPTIONS)) },
  printModule: { module },
  writeBitcode: { module },
  cloneModule: { module },
  stripDebugInfo: { module },
  internalizeModule: { module, mustPreserve: callback },
  extractGlobals: {
    module,
    globals,
    options: optional(
      options<ExtractOptions>({ delete: boolean, recursive: boolean, keepConstantInitializers: boolean }),
    ),
  },
  checkProgram: {
    input: anyOf(module, source),
    options: optional(
      options<CheckOptions>({
        fileName: string,
        entry: string,
        arguments: listOf(string),
        stdin: anyOf(string, bytes),
        stepLimit: number,
        onOutput: callback,
      }),
    ),
  },
  validateModules: { before: module, after: module, options: validationOptions },
  validatingObserver: { module, options: validationOptions },
  formatValidation: { results: listOf(shape('a FunctionValidation', { name: string, status: string, inputs: count })) },
  diffModules: { left: module, right: module, names: optional(listOf(string)) },
  formatDifferences: {
    differences: listOf(shape('a Difference', { global: string, summary: string, lines: listOf(string) })),
  },
  isArchive: { bytes: binary },
  readArchive: { bytes: binary, fileName: name },
  writeArchive: { members: listOf(archiveMember), options: optional(options<WriteArchiveOptions>({ index: boolean })) },
  readSymbols: { bytes: binary, fileName: name, prefer: optional(oneOf('dynamic')) },

  WasmJit: {
    options: optional(
      options<WasmJitOptions>({
        optimizationLevel,
        optimize: optimizeLevel,
        transform: callback,
        onWarning: callback,
        onOutput: callback,
        stdin: anyOf(string, bytes, callback),
        environment: recordOf(optional(string)),
        memorySize: count,
      }),
    ),
  },

  // Errors
  ProgramExit: { status: number },
  WasmTrap: { reason: string, signal: string, functions: listOf(string), options: optional(shape('{ cause }', {})) },
  UsageError: { message: name },
  DiagnosticError: { problem: anyOf(string, diagnostic, listOf(diagnostic)) },
  PassError: { pass, unit: anyOf(fn, module, anyList, shape('a Loop', { header: block })), cause: checkedWithin },
  formatDiagnostic: { programName: string, diagnostic, color: optional(boolean) },

  // Types and values
  Context: {},
  DataLayout: { text: string },
  sizeOf: { type },
  alignOf: { type },
  offsetOf: { type, '...indices': count },
  Module: { name, context: optional(context), layout: optional(string) },
  IRFunction: { ...newGlobal, type: functionType },
  GlobalVariable: newGlobal,
  GlobalAlias: newGlobal,
  GlobalIFunc: newGlobal,
  Argument: { fn, type, index: count },
  BasicBlock: { context, name },
  InlineAsm: {
    type: functionType,
    text: string,
    constraints: string,
    options: optional(
      options<InlineAsmOptions>({
        hasSideEffects: boolean,
        alignsStack: boolean,
        isIntelDialect: boolean,
        canUnwind: boolean,
      }),
    ),
  },
  MetadataAsValue: { context, metadata },
  printValue: { value },
  printOperand: { value, withType: optional(boolean) },
  printMetadata: { metadata, module: optional(nullable(module)) },
  textToBytes: { text: string },
  bytesToText: { bytes: anyOf(bytes, listOf(integerIn(0, 255))), start: optional(count), end: optional(count) },

  // Constants
  constantOf: { type, value: checkedWithin },
  constantInt: { type, value: integer },
  constantFloat: { type, value: number },
  constantFloatFromBits: { type: typeWhere('a floating-point type', (it) => it.isFloatingPoint()), bits: bigint },
  constantNull: { type },
  poison: { type },
  undef: { type },
  constantString: { context, text: string, terminated: optional(boolean) },
  constantData: {
    type: typeWhere('an array or vector type', ({ kind }) => kind === TypeKind.Array || kind === TypeKind.Vector),
    bytes,
  },
  constantAggregate: {
    type: typeWhere('a struct, array or vector type', (it) => it.isAggregate() || it.isVector()),
    members: listOf(constant),
  },
  blockAddress: { fn, block },
  constantElement: { constant: value, index: integer },
  constantCString: { pointer: value, dataLayout: layout },
  isNullValue: { value },

  // Instructions
  mayReadMemory: { instruction },
  mayWriteMemory: { instruction },
  mayThrow: { instruction },
  mayHaveSideEffects: { instruction },
  predicateName: { predicate },
  inversePredicate: { predicate },
  swappedPredicate: { predicate },
  cloneFunction: { fn: placedFunction, name },
  cloneInstruction: { instruction, suffix: name },
  cloneBlocks: {
    blocks: listOf(block),
    map: instanceOf(ValueMap, 'a ValueMap'),
    fn,
    before: optional(nullable(block)),
    suffix: name,
  },
  ValueMap: {
    context,
    rules: optional(
      options<NonNullable<ConstructorParameters<typeof ValueMap>[1]>>({
        mapsConstants: boolean,
        mapGlobal: callback,
        mapType: callback,
        copiesNode: callback,
        keepsNode: callback,
      }),
    ),
  },
  inlineCall: { call },
  isInstruction: { value },
  isBinaryInst: { value },
  isCastInst: { value },
  isCallLike: { value },
  isArgument: { value },
  isBasicBlock: { value },
  isConstant: { value },
  isConstantInt: { value },
  isConstantFloat: { value },
  isGlobalValue: { value },
  isFunction: { value },
  isGlobalVariable: { value },
  hasOpcode: { '...opcodes': opcode },
  visit: { unit: anyOf(module, fn, block), visitor: visitor },
  IRBuilder: { position: optional(anyOf(block, instruction)) },
  getIntrinsicDeclaration: { module, intrinsic: memberOf('Intrinsic', Intrinsic), types: optional(listOf(type)) },

  // Attributes and metadata
  integerAttribute: { kind: attributeWith(AttributePayload.Integer, AttributePayload.None), payload: integer },
  typeAttribute: { kind: attributeWith(AttributePayload.Type), type: nullable(type) },
  rangeAttribute: { bits: integerIn(1, 2 ** 23), lower: bigint, upper: bigint },
  stringAttribute: { key: string, value: name },
  memoryEffectsOf: { access: memberOf('ModRef', ModRef), kind: memoryKind },
  memoryAccess: { effects: count, kind: memoryKind },
  blockListToMetadata: { context, blocks: listOf(block) },
  blockListFromMetadata: { node },
  DIBuilder: { module, options: compileUnitOptions },

  // Passes and analyses
  modulePass: PASS_DEFINITION,
  sccPass: PASS_DEFINITION,
  functionPass: PASS_DEFINITION,
  loopPass: PASS_DEFINITION,
  PassContext: { module, settings: contextSettings },
  PassRegistry: { passes: optional(listOf(pass)) },
  parsePipeline: { text: string, options: optional(options({ registry, extensions, warn: callback })) },
  defaultPipeline: {
    level: oneOf('O0', 'O1', 'O2', 'O3', 'Os', 'Oz'),
    extensions: optional(extensions),
    registry: optional(registry),
  },
  defineAnalysis: { name: string, traits: options({ dependsOn: nullable(analysisSet) }), compute: callback },
  DominatorTree: { fn: definedFunction, graph: optional(graph) },
  CallGraph: { module },
  AliasAnalysis: { fn: placedFunction, graph: optional(nullable(graph)) },
  MemoryLocation: { pointer: value, size: number, tags: anyList, dataLayout: layout },
  knownBits: { value, depth: optional(count) },
  valueRange: { value, depth: optional(count) },
  controlFlowGraphToDot: { fn, withInstructions: optional(boolean) },
  callGraphToDot: { module },
  reduceModule: { module, isInteresting: callback, options: optional(options(REDUCE_OPTIONS)) },
  findBug: {
    module,
    pipeline,
    options: optional(
      options<FindBugOptions>({
        ...REDUCE_OPTIONS,
        settings,
        tryPasses: callback,
        compare: callback,
        onBlame: callback,
      }),
    ),
  },
};

export const PORTABLE_CLASSES: readonly ClassChecks[] = [...IR_CLASSES, ...PASS_CLASSES, ...ENGINE_CLASSES];
