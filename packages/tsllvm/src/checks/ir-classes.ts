// What the methods and setters of the IR's classes take. `IRBuilder` checks most of its own, as it knows their types.

import {
  Argument,
  AtomicOperation,
  AtomicOrdering,
  AttributeList,
  AttributeSet,
  AttributeStore,
  BasicBlock,
  ComdatSelection,
  type CompileUnitOptions,
  ConstantNode,
  Context,
  DataLayout,
  type DeclarationOptions,
  DIBuilder,
  DllStorage,
  DominatorTree,
  DW_ATE,
  EmissionKind,
  FieldType,
  GlobalAlias,
  GlobalBase,
  GlobalIFunc,
  GlobalVariable,
  type Instruction,
  InstructionNode,
  IRBuilder,
  IRFunction,
  Linkage,
  MAX_CALLING_CONVENTION,
  MDKind,
  MDNode,
  MetadataStore,
  Module,
  type NodeKind,
  Opcode,
  Predicate,
  type SwitchInst,
  schemaOf,
  TailCallKind,
  ThreadLocalMode,
  TypeNode,
  UnnamedAddress,
  Use,
  ValueBase,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import {
  anyOf,
  boolean,
  type Check,
  callback,
  checkedWithin,
  count,
  faultOf,
  instanceOf,
  integer,
  integerIn,
  listOf,
  memberOf,
  nullable,
  optional,
  options,
  recordOf,
  refined,
  satisfying,
  shape,
  string,
  unknownOption,
  unsigned32,
  unsigned64,
} from './check.ts';
import type { ClassChecks } from './install.ts';
import {
  attribute,
  attributeKind,
  attributeList,
  attributeSet,
  block,
  constant,
  context,
  fn,
  functionType,
  global,
  indexBelow,
  instruction,
  isAlignment,
  layout,
  metadata,
  metadataKind,
  node,
  onlyFor,
  structType,
  type,
  value,
  valueWhere,
} from './ir-values.ts';

export const addressSpace = optional(integerIn(0, 2 ** 24 - 1));
export const predicate = memberOf('Predicate', Predicate);
export const opcode = memberOf('Opcode', Opcode);
const types = listOf(type);
const linkage = memberOf('Linkage', Linkage);
const ordering = memberOf('AtomicOrdering', AtomicOrdering);
const convention: Check = { ...integerIn(0, MAX_CALLING_CONVENTION), expected: 'a CallingConvention' };
const flags: Check = { ...unsigned32, expected: 'bits of Flag' };
const attributeName = anyOf(attributeKind, string);
const attachments = {
  getMetadata: { kind: metadataKind },
  setMetadata: { kind: metadataKind, node: nullable(node) },
};

const TYPES: readonly ClassChecks[] = [
  {
    type: Context,
    name: 'context',
    methods: {
      integerType: { bits: count },
      pointerType: { addressSpace },
      functionType: { result: type, parameters: optional(types), isVarArg: optional(boolean) },
      arrayType: { element: type, length: unsigned64 },
      vectorType: { element: type, length: integerIn(1, 2 ** 32 - 1), isScalable: optional(boolean) },
      structType: { elements: types, isPacked: optional(boolean) },
      createStruct: { name: optional(string), elements: optional(types), isPacked: optional(boolean) },
      renameStruct: { type: structType, name: string },
      getStruct: { name: string },
      targetExtensionType: { name: string, types: optional(types), integers: optional(listOf(unsigned32)) },
      layoutTypeOf: { type },
      syncScopeId: { name: string },
    },
  },
  {
    type: TypeNode,
    name: 'type',
    methods: {
      elementAt: { index: count },
      withScalar: { scalar: type },
      setBody: { elements: types, isPacked: optional(boolean) },
    },
  },
  {
    type: DataLayout,
    name: 'dataLayout',
    methods: {
      allocSize: { type },
      storeSize: { type },
      sizeInBits: { type },
      abiAlignment: { type },
      preferredAlignment: { type },
      fieldOffsets: { type: structType },
      elementOffset: { type, index: integer },
      variableAlignment: { variable: global },
      pointerBits: { addressSpace },
      indexBits: { addressSpace },
      isNonIntegral: { addressSpace },
      isLegalInteger: { bits: count },
      intPtrType: { context, addressSpace },
      indexType: { type },
    },
  },
];

const GLOBALS: readonly ClassChecks[] = [
  {
    type: Module,
    name: 'module',
    methods: {
      getGlobalValue: { name: string },
      getFunction: { name: string },
      getVariable: { name: string },
      add: { global },
      remove: { global },
      rename: { global, name: string },
      addFunction: { name: string, type: functionType, linkage: optional(linkage) },
      getOrInsertFunction: { name: string, type: functionType },
      addVariable: { name: string, type, initializer: optional(nullable(constant)), linkage: optional(linkage) },
      getOrInsertComdat: { name: string },
    },
    properties: {
      name: string,
      sourceFileName: string,
      targetTriple: string,
      dataLayout: layout,
      inlineAssembly: string,
    },
  },
  {
    type: GlobalBase,
    name: 'global',
    methods: {
      ...attachments,
      addMetadata: { kind: metadataKind, node },
      copyPropertiesFrom: { source: global },
      operand: { index: count },
      setOperand: { index: count, value: nullable(value) },
    },
    properties: {
      name: string,
      linkage,
      visibility: memberOf('Visibility', Visibility),
      dllStorage: memberOf('DllStorage', DllStorage),
      threadLocalMode: memberOf('ThreadLocalMode', ThreadLocalMode),
      unnamedAddress: memberOf('UnnamedAddress', UnnamedAddress),
      dsoLocal: boolean,
      section: string,
      alignment: satisfying('a power of two, or 0 for the default', (it) => it === 0 || isAlignment(it)),
      comdat: nullable(
        shape('what module.getOrInsertComdat gives', {
          name: string,
          selection: memberOf('ComdatSelection', ComdatSelection),
        }),
      ),
    },
  },
  {
    type: IRFunction,
    name: 'function',
    methods: {
      argument: { index: count },
      appendBlock: { name: optional(string) },
      insertBlock: { block, before: nullable(block) },
      removeBlock: { block },
    },
    properties: {
      attributes: attributeList,
      callingConvention: convention,
      gc: string,
      personality: nullable(constant),
      prefixData: nullable(constant),
      prologueData: nullable(constant),
    },
  },
  {
    type: GlobalVariable,
    name: 'variable',
    properties: { initializer: nullable(constant), isConstant: boolean, attributes: attributeSet },
  },
  { type: GlobalAlias, name: 'alias', properties: { aliasee: constant } },
  { type: GlobalIFunc, name: 'ifunc', properties: { resolver: constant } },
];

const CALLS = [Opcode.Call, Opcode.Invoke, Opcode.CallBr];
const ACCESSES = [Opcode.Load, Opcode.Store, Opcode.AtomicRMW, Opcode.AtomicCmpXchg];
const operandIndex = indexBelow<Instruction>(({ operandCount }) => operandCount);
const successorIndex = indexBelow<Instruction>(({ successorCount }) => successorCount);
const caseIndex = onlyFor(
  [Opcode.Switch],
  indexBelow<SwitchInst>(({ caseCount }) => caseCount),
);
const replacement = { replacement: value };

const CODE: readonly ClassChecks[] = [
  {
    type: ValueBase,
    name: 'value',
    methods: { replaceAllUsesWith: replacement, replaceUsesWithIf: { ...replacement, test: callback } },
  },
  {
    type: ConstantNode,
    name: 'constant',
    methods: { setOperand: { index: indexBelow<ConstantNode>(({ operands }) => operands?.length ?? 0), value } },
  },
  { type: Argument, name: 'argument', properties: { name: string } },
  {
    type: BasicBlock,
    name: 'block',
    methods: {
      append: { instruction },
      insert: { instruction, before: nullable(instruction) },
      remove: { instruction },
      splice: { start: nullable(instruction), before: optional(nullable(instruction)) },
      splitAt: { instruction, name: optional(string) },
      removePredecessor: { block },
      replacePredecessor: { old: block, block },
    },
    properties: { name: string },
  },
  {
    type: InstructionNode,
    name: 'instruction',
    methods: {
      ...attachments,
      // The first three may be read of any instruction, and are null where it has fewer.
      operand: { index: indexBelow<Instruction>(({ operandCount }) => Math.max(operandCount, 3)) },
      setOperand: { index: operandIndex, value },
      replaceUsesOfWith: { old: value, ...replacement },
      successor: { index: successorIndex },
      setSuccessor: { index: successorIndex, block },
      hasFlag: { flag: flags },
      comesBefore: { other: instruction },
      isIdenticalTo: { other: instruction },
      insertBefore: { other: instruction },
      insertAfter: { other: instruction },
      replaceAllUsesWith: replacement,
      replaceAndErase: replacement,
      incomingValueFor: { block: onlyFor([Opcode.Phi], block) },
      addIncoming: { value: onlyFor([Opcode.Phi], value), block },
      removeIncoming: { index: onlyFor([Opcode.Phi], operandIndex) },
      caseValue: { index: caseIndex },
      caseDestination: { index: caseIndex },
      removeCase: { index: caseIndex },
      addCase: {
        constant: onlyFor(
          [Opcode.Switch],
          valueWhere('an integer constant, from constantInt', ({ kind }) => kind === ValueKind.ConstantInt),
        ),
        block,
      },
      addDestination: { block: onlyFor([Opcode.IndirectBr, Opcode.CatchSwitch], block) },
      addClause: { constant: onlyFor([Opcode.LandingPad], constant) },
      hasFnAttribute: { attribute: onlyFor(CALLS, attributeKind) },
      hasResultAttribute: { attribute: onlyFor(CALLS, attributeKind) },
      hasParameterAttribute: { index: onlyFor(CALLS, count), attribute: attributeKind },
    },
    properties: {
      name: string,
      flags,
      debugLocation: nullable(node),
      predicate: onlyFor([Opcode.ICmp, Opcode.FCmp], predicate),
      mask: onlyFor([Opcode.ShuffleVector], listOf(integer)),
      sourceElementType: onlyFor([Opcode.GetElementPtr], type),
      allocatedType: onlyFor([Opcode.Alloca], type),
      isInAlloca: onlyFor([Opcode.Alloca], boolean),
      isSwiftError: onlyFor([Opcode.Alloca], boolean),
      alignment: onlyFor([Opcode.Alloca, ...ACCESSES], satisfying('a power of two', isAlignment)),
      isVolatile: onlyFor(ACCESSES, boolean),
      ordering: onlyFor([Opcode.Fence, ...ACCESSES], ordering),
      syncScope: onlyFor([Opcode.Fence, ...ACCESSES], { ...count, expected: 'what context.syncScopeId gives' }),
      failureOrdering: onlyFor([Opcode.AtomicCmpXchg], ordering),
      isWeak: onlyFor([Opcode.AtomicCmpXchg], boolean),
      operation: onlyFor([Opcode.AtomicRMW], memberOf('AtomicOperation', AtomicOperation)),
      callee: onlyFor(CALLS, value),
      functionType: onlyFor(CALLS, functionType),
      attributes: onlyFor(CALLS, attributeList),
      callingConvention: onlyFor(CALLS, convention),
      tailCallKind: onlyFor([Opcode.Call], memberOf('TailCallKind', TailCallKind)),
      isCleanup: onlyFor([Opcode.LandingPad], boolean),
    },
  },
  {
    type: IRBuilder,
    name: 'builder',
    methods: {
      appendBlock: { name: optional(string) },
      setDebugLocation: { line: unsigned32, column: optional(unsigned32), scope: optional(node) },
      savingPosition: { callback },
      binary: { opcode, left: checkedWithin, right: checkedWithin, options: checkedWithin },
      cast: { opcode, value: checkedWithin, type, options: checkedWithin },
      dbgDeclare: { address: value, variable: node, expression: optional(node) },
      dbgValue: { value, variable: node, expression: optional(node) },
      globalString: { text: string, name: optional(string) },
    },
    properties: { fastMath: flags },
  },
  {
    type: DominatorTree,
    name: 'dominatorTree',
    methods: {
      isReachable: { block },
      immediateDominator: { block },
      children: { block },
      dominates: { dominator: block, block },
      properlyDominates: { dominator: block, block },
      nearestCommonDominator: { first: block, second: block },
      edgeDominates: { from: block, to: block, block },
      isAvailableAt: { value, position: instruction },
      dominatesOperand: { value, user: instruction, index: count },
      dominatesUse: { value, use: instanceOf(Use, 'a Use') },
    },
  },
];

const ATTRIBUTES: readonly ClassChecks[] = [
  {
    type: AttributeList,
    name: 'attributes',
    methods: {
      parameter: { index: count },
      withFn: { '...attributes': attribute },
      withResult: { '...attributes': attribute },
      withParameter: { index: count, '...attributes': attribute },
      withoutFn: { '...kinds': attributeName },
      withoutResult: { '...kinds': attributeName },
      withoutParameter: { index: count, '...kinds': attributeName },
      replaceFn: { set: attributeSet },
      replaceResult: { set: attributeSet },
      replaceParameter: { index: count, set: attributeSet },
      findParameter: { kind: attributeKind },
    },
  },
  {
    type: AttributeSet,
    name: 'attributeSet',
    methods: {
      has: { kind: attributeKind },
      get: { kind: attributeName },
      getInteger: { kind: attributeKind },
      getType: { kind: attributeKind },
      getString: { key: string },
      with: { '...attributes': attribute },
      without: { '...kinds': attributeName },
      filter: { keep: callback },
      union: { other: attributeSet },
      format: { inGroup: optional(boolean), formatType: optional(callback) },
    },
  },
  {
    type: AttributeStore,
    name: 'context.attributes',
    methods: {
      set: { attributes: listOf(attribute) },
      list: { fn: attributeSet, result: optional(attributeSet), parameters: optional(listOf(attributeSet)) },
    },
  },
];

/** The fields of a debug-info node, whose schema says what each holds. The first argument tells the kind. */
const debugFields = refined<Record<string, unknown>>(recordOf(checkedWithin), (fields, _, [first]) => {
  const { byName } = schemaOf(first instanceof MDNode ? first.kind : (first as NodeKind));
  for (const [name, given] of Object.entries(fields)) {
    const field = byName.get(name as never);
    if (field === undefined) return unknownOption(name, [...byName.keys()]).replace('option', 'field');
    const scalar = field.type === FieldType.Boolean ? boolean : integer;
    const check = field.type === FieldType.String ? string : field.isOperand ? nullable(metadata) : scalar;
    const fault = given === undefined ? undefined : faultOf(check, given, undefined, []);
    if (fault !== undefined) return `.${name}${fault}`;
  }
  return undefined;
});
const nodeKind = refined<MDKind>(memberOf('MDKind', MDKind), (kind) =>
  kind === MDKind.String || kind === MDKind.Value ? ' must be the kind of a node' : undefined,
);
const operands = listOf(nullable(metadata));

/** DWARF has more languages and encodings than the enums list. */
function dwarfConstant(example: string): Check {
  return { ...unsigned32, expected: `a constant such as ${example}` };
}

export const compileUnitOptions = refined<CompileUnitOptions>(
  options<CompileUnitOptions>({
    filename: string,
    directory: string,
    producer: string,
    language: dwarfConstant('DW_LANG.C99'),
    isOptimized: boolean,
    emissionKind: memberOf('EmissionKind', EmissionKind),
  }),
  ({ filename }) => (filename ? undefined : '.filename must be the name of the source file'),
);
const placeMembers = { line: unsigned32, file: nullable(node), scope: nullable(node) };
const place = optional(options<DeclarationOptions>(placeMembers));
const namedPlace = optional(options<DeclarationOptions & { name: string }>({ ...placeMembers, name: string }));
const members = anyOf(listOf(shape('{ name, type }', { name: string, type: checkedWithin })), callback);
const line = optional(unsigned32);

const METADATA: readonly ClassChecks[] = [
  {
    type: MetadataStore,
    name: 'context.metadata',
    methods: {
      kindId: { name: string },
      string: { text: string },
      ofValue: { value },
      tuple: { operands },
      distinctTuple: { operands },
      argList: { values: listOf(metadata) },
      expression: { elements: optional(listOf(integer)) },
      location: {
        line: unsigned32,
        column: unsigned32,
        scope: node,
        inlinedAt: optional(nullable(node)),
        isImplicitCode: optional(boolean),
      },
      create: { kind: nodeKind, fields: debugFields, isDistinct: optional(boolean) },
      copy: { node, fields: optional(debugFields), isDistinct: optional(boolean) },
      setOperand: { node, index: count, operand: nullable(metadata) },
      setField: { node, name: string, operand: nullable(metadata) },
    },
  },
  {
    type: MDNode,
    name: 'node',
    methods: { nodeAt: { index: count }, stringAt: { index: count }, valueAt: { index: count } },
  },
  {
    type: DIBuilder,
    name: 'debug',
    methods: {
      sourceFile: { filename: string, directory: optional(string) },
      basicType: { name: string, bits: count, encoding: memberOf('DW_ATE', DW_ATE) },
      typedef: { name: string, type: checkedWithin, place },
      arrayType: { type: checkedWithin, '...lengths': integer },
      structType: { name: string, irType: structType, members, place },
      unionType: { name: string, members, place },
      enumerationType: { name: string, base: checkedWithin, values: recordOf(integer), place },
      namespace: { name: string, scope: optional(nullable(node)) },
      subprogram: { fn, type: checkedWithin, place: namedPlace },
      globalVariable: { variable: global, type: checkedWithin, place: namedPlace },
      lexicalBlock: { scope: checkedWithin, line, column: line },
      localVariable: { scope: checkedWithin, name: string, type: checkedWithin, line },
      parameter: { subprogram: checkedWithin, index: count, name: string, type: checkedWithin, line },
    },
  },
];

export const IR_CLASSES: readonly ClassChecks[] = [...TYPES, ...GLOBALS, ...CODE, ...ATTRIBUTES, ...METADATA];
