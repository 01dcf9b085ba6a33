// Checks for the things that the IR is made of.

import {
  Attribute,
  type AttributeEntry,
  AttributeList,
  AttributePayload,
  AttributeSet,
  attributeTable,
  BasicBlock,
  Context,
  DataLayout,
  type Diagnostic,
  type Instruction,
  IRFunction,
  isCallLike,
  isConstant,
  isGlobalValue,
  isInstruction,
  MDNode,
  MDString,
  Module,
  Opcode,
  type Type,
  TypeKind,
  TypeNode,
  type Value,
  ValueAsMetadata,
  ValueBase,
} from '@tsllvm/ir-core';
import {
  anyOf,
  type Check,
  count,
  instanceOf,
  listOf,
  type Members,
  memberOf,
  oneOf,
  optional,
  refined,
  satisfying,
  shape,
  string,
} from './check.ts';

function advising(check: Check, when: (value: unknown) => boolean, advice: string): Check {
  return { ...check, advise: (value) => (when(value) ? advice : undefined) };
}

export function typeWhere(expected: string, test: (type: Type) => boolean): Check {
  return satisfying(expected, (value) => value instanceof TypeNode && test(value as unknown as Type));
}

export function valueWhere(expected: string, test: (value: Value) => boolean): Check {
  return satisfying(expected, (value) => value instanceof ValueBase && test(value as Value));
}

const isPlainData = (value: unknown): boolean => ['number', 'bigint', 'boolean'].includes(typeof value);
const isSource = (value: unknown): boolean => typeof value === 'string' || ArrayBuffer.isView(value);

export const context = advising(instanceOf(Context, 'a Context'), (it) => it instanceof Module, 'pass its .context');
export const module = advising(instanceOf(Module, 'a Module'), isSource, 'read it with parseModule first');
export const layout = advising(instanceOf(DataLayout, 'a DataLayout'), isSource, 'write new DataLayout(text)');

export const type = instanceOf(TypeNode, 'a type, such as context.i32');
export const functionType = typeWhere(
  'a type made by context.functionType(result, parameters)',
  ({ kind }) => kind === TypeKind.Function,
);
export const structType = typeWhere('a struct type', ({ kind }) => kind === TypeKind.Struct);

const MAKE_CONSTANT = 'make one with constantOf(type, value)';
export const value = advising(instanceOf(ValueBase, 'an IR value'), isPlainData, MAKE_CONSTANT);
export const constant = advising(valueWhere('a constant', isConstant), isPlainData, MAKE_CONSTANT);
export const global = valueWhere('a function, a global variable or an alias', isGlobalValue);
export const block = instanceOf(BasicBlock, 'a BasicBlock');
export const instruction = valueWhere('an instruction', isInstruction);
export const call = valueWhere('a call or an invoke', isCallLike);
export const access = valueWhere('a load or a store', ({ opcode }) => [Opcode.Load, Opcode.Store].includes(opcode));
export const fn = advising(instanceOf(IRFunction, 'an IRFunction'), isSource, 'look it up with module.getFunction');

export const placedFunction = refined<IRFunction>(fn, ({ parent }) =>
  parent === null ? ' is in no module: add it to one first' : undefined,
);
export const definedFunction = refined<IRFunction>(placedFunction, ({ isDeclaration, name }) =>
  isDeclaration ? ` must have a body, but @${name} is a declaration` : undefined,
);

/** For a member that the one class of instructions has, but that means something only for some opcodes. */
export function onlyFor(opcodes: readonly Opcode[], check: Check): Check {
  return refined<unknown, Instruction>(check, (_, { opcode, opcodeName }) =>
    opcodes.includes(opcode) ? undefined : ` does not apply to an instruction '${opcodeName}'`,
  );
}

/** An index among as many things as the method's object has. */
export function indexBelow<Self>(limitOf: (self: Self) => number): Check {
  return refined<number, Self>(count, (index, self) =>
    index < limitOf(self) ? undefined : ` must be below ${limitOf(self)}, not ${index}`,
  );
}

export function isAlignment(value: unknown): boolean {
  return typeof value === 'number' && value >= 1 && value <= 2 ** 32 && Number.isInteger(Math.log2(value));
}

export const node = instanceOf(MDNode, 'a metadata node');
export const metadata = satisfying(
  'metadata',
  (value) => value instanceof MDNode || value instanceof MDString || value instanceof ValueAsMetadata,
  (value) => `wrap it with context.metadata.${typeof value === 'string' ? 'string' : 'ofValue'}`,
);
export const metadataKind: Check = {
  ...count,
  expected: 'a MetadataKind',
  advise: () => 'get the kind for a name from context.metadata.kindId(name)',
};

export const attributeKind = memberOf('Attribute', Attribute);
export const attributeSet = instanceOf(AttributeSet, 'an AttributeSet');
export const attributeList = advising(
  instanceOf(AttributeList, 'an AttributeList'),
  () => true,
  'make one with attributes.withFn(...) or its like',
);

const MAKERS: Readonly<Record<AttributePayload, string>> = {
  [AttributePayload.None]: 'pass the Attribute by itself',
  [AttributePayload.Type]: 'make it with typeAttribute',
  [AttributePayload.Integer]: 'make it with integerAttribute',
  [AttributePayload.Range]: 'make it with rangeAttribute',
  [AttributePayload.RangeList]: 'take it from parsed IR',
  [AttributePayload.String]: 'make it with stringAttribute',
};

export function attributeWith(...payloads: AttributePayload[]): Check {
  return refined<Attribute>(attributeKind, (kind) => {
    const { payload } = attributeTable[kind];
    return payloads.includes(payload) ? undefined : ` cannot be Attribute.${Attribute[kind]} here: ${MAKERS[payload]}`;
  });
}

/** Zero says something for these, and `uwtable` has a default. */
const BARE_INTEGERS = [Attribute.UWTable, Attribute.Memory, Attribute.Captures];
export const attribute = anyOf(
  refined<Attribute>(attributeKind, (kind) =>
    BARE_INTEGERS.includes(kind) ? undefined : attributeWith(AttributePayload.None).inspect!(kind, undefined, []),
  ),
  satisfying('what stringAttribute or its like gives', (entry) => Array.isArray((entry as AttributeEntry)?.ranges)),
);

const location = optional(shape('a SourceLocation', { file: string, line: count, column: count, lineText: string }));
export const diagnostic = shape('a Diagnostic', {
  severity: oneOf('error', 'warning'),
  message: string,
  file: optional(string),
  location,
  notes: optional(listOf(shape('a DiagnosticNote', { kind: oneOf('note', 'hint'), message: string, location }))),
} satisfies Members<Diagnostic>);
