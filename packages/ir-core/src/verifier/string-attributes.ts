// The string attributes to which LLVM gives a fixed form.

import { AllocKind, Attribute, type AttributeSet } from '../attributes/index.ts';
import type { FunctionType, Module, Value } from '../model/index.ts';
import { check, fail } from './problem.ts';

const BOOLEAN_KEYS: ReadonlySet<string> = new Set([
  'allow_direct_access_in_hot_patch_function',
  'less-precise-fpmad',
  'loader-replaceable',
  'marked_for_windows_hot_patching',
  'no-infs-fp-math',
  'no-inline-line-tables',
  'no-jump-tables',
  'no-nans-fp-math',
  'no-signed-zeros-fp-math',
  'profile-sample-accurate',
  'use-sample-profile',
]);

interface Form {
  readonly accepts: (value: string) => boolean;
  readonly description: string;
}

function oneOf(...values: string[]): Form {
  return {
    accepts: (value) => values.includes(value),
    description: `one of ${values.map((value) => `"${value}"`).join(', ')}`,
  };
}

const BOOLEAN = oneOf('true', 'false', '');
const UNSIGNED: Form = {
  accepts: (value) => /^\d+$/.test(value) && Number(value) < 2 ** 32,
  description: 'an unsigned 32-bit integer',
};
const NOT_EMPTY: Form = { accepts: (value) => value !== '', description: 'a name that is not empty' };
const DENORMAL_MODE: Form = {
  accepts: (value) =>
    /^(ieee|preserve-sign|positive-zero|dynamic|)(,(ieee|preserve-sign|positive-zero|dynamic|))?$/.test(value),
  description: 'one or two of ieee, preserve-sign, positive-zero and dynamic',
};

/** @timeless */
const FUNCTION_FORMS: ReadonlyMap<string, Form> = new Map([
  ['alloc-variant-zeroed', NOT_EMPTY],
  ['branch-protection-pauth-lr', BOOLEAN],
  ['branch-target-enforcement', BOOLEAN],
  ['denormal-fp-math', DENORMAL_MODE],
  ['denormal-fp-math-f32', DENORMAL_MODE],
  ['frame-pointer', oneOf('all', 'non-leaf', 'non-leaf-no-reserve', 'reserved', 'none')],
  ['guarded-control-stack', BOOLEAN],
  ['patchable-function-entry', UNSIGNED],
  ['patchable-function-entry-section', NOT_EMPTY],
  ['patchable-function-prefix', UNSIGNED],
  ['sign-return-address', oneOf('none', 'all', 'non-leaf')],
  ['sign-return-address-key', oneOf('a_key', 'b_key')],
  ['warn-stack-size', UNSIGNED],
  [
    'target-features',
    {
      accepts: (value) => value === '' || value.split(',').every((feature) => /^[-+]/.test(feature)),
      description: "a list of features that each start with '+' or '-'",
    },
  ],
]);

/** The state of AArch64's scalable matrix extension: at most one key of each group. */
const EXCLUSIVE_KEYS: readonly RegExp[] = [
  /^aarch64_pstate_sm_(enabled|compatible)$/,
  /^aarch64_((new|in|out|inout|preserves)_za|za_state_agnostic)$/,
  /^aarch64_((new|in|out|inout|preserves)_zt0|za_state_agnostic)$/,
];

function checkForm(key: string, value: string, form: Form | undefined, subject: Value): void {
  if (form?.accepts(value) === false)
    fail(subject, `invalid value "${value}" for the attribute "${key}"`, { hint: `it takes ${form.description}` });
}

export function checkBooleanAttributes(set: AttributeSet, subject: Value): void {
  for (const { key, value } of set.entries) if (BOOLEAN_KEYS.has(key)) checkForm(key, value, BOOLEAN, subject);
}

export function checkFunctionStrings(set: AttributeSet, subject: Value): void {
  for (const { key, value } of set.entries) checkForm(key, value, FUNCTION_FORMS.get(key), subject);
  if (set.get('sign-return-address-key') !== undefined) {
    check(
      set.get('sign-return-address'),
      subject,
      'attribute "sign-return-address-key" requires "sign-return-address"',
    );
  }
  const armKeys = set.entries.map(({ key }) => key).filter((key) => key.startsWith('aarch64_'));
  for (const group of armKeys.length > 1 ? EXCLUSIVE_KEYS : []) {
    const [first, second] = armKeys.filter((key) => group.test(key));
    if (second !== undefined) fail(subject, `attributes "${first}" and "${second}" are incompatible`);
  }
}

/** A name in the vector function ABI: instruction set, mask, lane count, a token for each parameter, and names. */
function isVectorVariant(name: string, type: FunctionType): boolean {
  const match = /^_ZGV(_LLVM_|.)[MN](?:x|[1-9]\d*)([^_]+)_[^(]+(\(.+\))?$/.exec(name);
  if (match === null || (match[1] === '_LLVM_' && match[3] === undefined)) return false;
  const tokens = match[2].match(/(?:[lRLU](?:s\d+|n?\d*)|[vu])(?:a\d+)?/g) ?? [];
  return tokens.join('') === match[2] && tokens.length === type.parameters.length;
}

function checkZeroedVariant(module: Module, set: AttributeSet, name: string, type: FunctionType, subject: Value): void {
  const variant = module.getFunction(name);
  if (variant === null) return;
  const theirs = variant.attributes.fn;
  const family = set.getString('alloc-family');
  const message = '"alloc-variant-zeroed" must name a function';
  check(
    family === undefined || family === theirs.getString('alloc-family'),
    subject,
    `${message} of the same "alloc-family"`,
  );
  check(
    (theirs.getInteger(Attribute.AllocKind) ?? 0) & AllocKind.Zeroed,
    subject,
    `${message} with 'allockind("zeroed")'`,
  );
  check(variant.functionType === type, subject, `${message} with the same signature`);
}

export function checkStringsAgainstType(module: Module, set: AttributeSet, type: FunctionType, subject: Value): void {
  const zeroed = set.getString('alloc-variant-zeroed');
  if (zeroed !== undefined) checkZeroedVariant(module, set, zeroed, type, subject);
  const format = set.getString('modular-format');
  if (format !== undefined) checkModularFormat(format.split(','), type, subject);
  const variant = set.getString('vector-function-abi-variant');
  if (variant !== undefined && !isVectorVariant(variant, type))
    fail(subject, `invalid name for a vector function ABI variant: ${variant}`);
}

function checkModularFormat(fields: readonly string[], type: FunctionType, subject: Value): void {
  check(fields.length >= 5, subject, '"modular-format" requires at least 5 arguments');
  check(/^\d+$/.test(fields[2]), subject, 'the first-argument index of "modular-format" is not an integer');
  check(
    Number(fields[2]) <= type.parameters.length + Number(type.isVarArg),
    subject,
    'the first-argument index of "modular-format" is out of bounds',
  );
}
