import {
  Attribute,
  type AttributeList,
  type AttributeSet,
  attributeTable,
  type CallLike,
  DiagnosticError,
  formatAttribute,
  type IRFunction,
  type Module,
} from '@tsllvm/ir-core';
import { unsupported } from '../select/unsupported.ts';
import { moduleFlagValue } from './module-flags.ts';
import { type AttributeRule, COMMON_ATTRIBUTE_RULES } from './rules.ts';

const NAME = /!?"[^"]*"|\S+/g;

/** The row for each name. A later one takes the place of an earlier. */
export function indexAttributeRules(rules: readonly AttributeRule[]): Map<string, AttributeRule> {
  return new Map(rules.flatMap((rule) => rule.names.match(NAME)!.map((name) => [name, rule] as const)));
}

/** By a target's own rules. A JIT makes a checker for each module. */
const indexed = new Map<readonly AttributeRule[], ReadonlyMap<string, AttributeRule>>();

/** Refuses what the table of attributes says cannot be compiled. */
export class AttributeChecker {
  private readonly rules: ReadonlyMap<string, AttributeRule>;
  /** Lists are interned, so most have been seen before. */
  private readonly accepted = new Set<AttributeList>();
  private readonly acceptedCalls = new Set<AttributeList>();

  constructor(targetRules: readonly AttributeRule[]) {
    this.rules = indexed.get(targetRules) ?? indexAttributeRules([...COMMON_ATTRIBUTE_RULES, ...targetRules]);
    indexed.set(targetRules, this.rules);
  }

  private refuses(name: string, value = ''): boolean {
    const rule = this.rules.get(name);
    return rule !== undefined && (rule.treatment === 'refused' || rule.values?.test(value) === false);
  }

  private findRefused({ entries }: AttributeSet): string | undefined {
    const refused = entries.find(({ kind, key, value }) =>
      this.refuses(kind === Attribute.String ? `"${key}"` : attributeTable[kind].keyword, value),
    );
    return refused && formatAttribute(refused);
  }

  private findRefusedFeature(switches: readonly string[]): string | undefined {
    return switches.find((text) => text[0] !== '-' && this.refuses(text[0] === '+' ? text : `+${text}`));
  }

  /** `features` are the switches that hold for all functions. */
  checkModule(module: Module, features: readonly string[]): void {
    for (const flag of module.namedMetadata.get('llvm.module.flags') ?? []) {
      const name = flag.stringAt(1) ?? '';
      const value = moduleFlagValue(flag);
      if (value === 0 || !this.refuses(`!"${name}"`, `${value}`)) continue;
      throw new DiagnosticError(`the module flag "${name}" with the value ${JSON.stringify(value)} is not supported`);
    }
    const feature = this.findRefusedFeature(features);
    if (feature !== undefined) throw new DiagnosticError(`the CPU feature ${feature} is not supported`);
  }

  checkFunction(fn: IRFunction): void {
    const { attributes } = fn;
    for (const { kind } of fn.attachments) {
      const name = `!${fn.context.metadata.kindNames[kind]}`;
      if (this.refuses(name)) throw unsupported(`the attachment ${name}`, fn);
    }
    if (this.accepted.has(attributes)) return;
    const own = this.findRefused(attributes.fn);
    if (own !== undefined) throw unsupported(`the attribute ${own}`, fn);
    const feature = this.findRefusedFeature(attributes.fn.getString('target-features')?.split(',') ?? []);
    if (feature !== undefined) throw unsupported(`the CPU feature ${feature}`, fn);
    this.checkValues(attributes, fn, null);
    this.accepted.add(attributes);
  }

  /** Only the attributes of its arguments and result: the others ask things of the callee's code. */
  checkCall(call: CallLike, fn: IRFunction): void {
    const { attributes } = call;
    if (!this.acceptedCalls.has(attributes)) this.checkValues(attributes, fn, call);
    this.acceptedCalls.add(attributes);
  }

  private checkValues({ result, parameters }: AttributeList, fn: IRFunction, call: CallLike | null): void {
    for (const set of [result, ...parameters]) {
      const refused = this.findRefused(set);
      if (refused !== undefined)
        throw unsupported(`${set === result ? 'a result' : 'an argument'} marked ${refused}`, fn, call);
    }
  }
}
