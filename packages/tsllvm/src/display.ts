// Makes `String(x)` and `console.log(x)` show IR as assembly text. The printer depends on the classes of the IR, so
// they cannot call it themselves.

import {
  AttributeList,
  AttributeSet,
  Context,
  DataLayout,
  DebugRecord,
  IRBuilder,
  isGlobalValue,
  MDNode,
  MDString,
  Module,
  printDebugRecord,
  printMetadata,
  printModule,
  printOperand,
  printValue,
  TypeNode,
  Use,
  type Value,
  ValueAsMetadata,
  ValueBase,
  ValueKind,
} from '@tsllvm/ir-core';

const INSPECT = Symbol.for('nodejs.util.inspect.custom');

interface Class<Instance> {
  readonly prototype: Instance;
}

function define(prototype: unknown, key: PropertyKey, value: unknown): void {
  Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
}

/** For `console.log`. `brief` is for an instance within an array or an object. */
function inspectAs<Instance>(type: Class<Instance>, full: (it: Instance) => string, brief = full): void {
  define(type.prototype, INSPECT, function (this: Instance, depth: number | null, options: { depth: number | null }) {
    return (depth === options.depth ? full : brief)(this).replace(/^\n+|\n+$/g, '');
  });
}

function printAs<Instance>(type: Class<Instance>, full: (it: Instance) => string, brief = full): void {
  define(type.prototype, 'toString', function (this: Instance) {
    return full(this);
  });
  inspectAs(type, full, brief);
}

function briefValue(value: Value): string {
  return isGlobalValue(value) || value.kind === ValueKind.BasicBlock ? printOperand(value) : printValue(value);
}

printAs(ValueBase as Class<unknown> as Class<Value>, printValue, briefValue);
printAs(Module, printModule, (module) => `[Module ${module.name}]`);
for (const type of [MDNode, MDString, ValueAsMetadata])
  printAs<MDNode | MDString | ValueAsMetadata>(type, printMetadata);
printAs(DebugRecord, printDebugRecord);
printAs(AttributeList, ({ fn, result, parameters }) => `${result} (${parameters.join(', ')}) ${fn}`.trim());
for (const type of [TypeNode, AttributeSet, DataLayout]) inspectAs<object>(type, String);
inspectAs(Use, ({ index, user }) => `[Use: operand ${index} of ${briefValue(user)}]`);
inspectAs(Context, () => '[Context]');
inspectAs(IRBuilder, () => '[IRBuilder]');
