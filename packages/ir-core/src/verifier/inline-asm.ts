import { Attribute } from '../attributes/index.ts';
import { type CallLike, type FunctionType, type InlineAsm, Opcode, TypeKind } from '../model/index.ts';
import { check, countOf, fail } from './problem.ts';

export interface AsmConstraint {
  readonly role: 'input' | 'output' | 'clobber' | 'label';
  /** `*`: the operand is the address of the value. */
  readonly isIndirect: boolean;
  /** `&`: written before all inputs are read. */
  readonly isEarlyClobber: boolean;
  /** `%`: may be exchanged with the next operand. */
  readonly isCommutative: boolean;
  /** For each `|` alternative, its codes: `r`, `{ax}`, the number of a tied output, or the letters after `^` or `@N`. */
  readonly alternatives: readonly (readonly string[])[];
}

const ROLES = { '': 'input', '=': 'output', '~': 'clobber', '!': 'label' } as const;

function parseCodes(text: string): string[][] | null {
  const alternatives: string[][] = [[]];
  for (let at = 0; at < text.length; ) {
    const [token] = /^(?:\{[^}]*\}|\d+|\^..|@[1-9]|[^{^@])/s.exec(text.slice(at)) ?? [];
    if (token === undefined) return null;
    at += token.length;
    const length = token[0] === '@' ? Number(token[1]) : 0;
    if (at + length > text.length) return null;
    if (token === '|') alternatives.push([]);
    else
      alternatives[alternatives.length - 1].push(length > 0 ? text.slice(at, at + length) : token.replace(/^\^/, ''));
    at += length;
  }
  return alternatives;
}

function parseConstraint(text: string): AsmConstraint | null {
  const [, prefix, star, modifiers, codes] = /^([=~!]?)(\*?)([&%]*)(.*)$/s.exec(text)!;
  const role = ROLES[prefix as keyof typeof ROLES];
  const isEarlyClobber = modifiers.includes('&');
  const alternatives = parseCodes(codes);
  if (alternatives === null || /^$|^[#*]/.test(codes) || new Set(modifiers).size < modifiers.length) return null;
  if ((role === 'clobber' && text[1] !== '{') || (isEarlyClobber && role !== 'output')) return null;
  return { role, isIndirect: star !== '', isEarlyClobber, isCommutative: modifiers.includes('%'), alternatives };
}

/** The constraints of inline assembly, in order; null if they are malformed. */
export function parseConstraints(text: string): AsmConstraint[] | null {
  const constraints: AsmConstraint[] = [];
  // For each alternative and output, the input that is tied to it.
  const ties = new Map<string, AsmConstraint>();
  for (const item of text === '' ? [] : text.split(',')) {
    const constraint = parseConstraint(item);
    if (constraint === null) return null;
    for (const [alternative, codes] of constraint.alternatives.entries()) {
      for (const output of codes.filter((code) => /^\d+$/.test(code)).map(Number)) {
        const key = `${alternative}:${output}`;
        if (
          constraint.role !== 'input' ||
          constraints[output]?.role !== 'output' ||
          (ties.get(key) ?? constraint) !== constraint
        )
          return null;
        ties.set(key, constraint);
      }
    }
    constraints.push(constraint);
  }
  return constraints;
}

function takesArgument({ role, isIndirect }: AsmConstraint): boolean {
  return role === 'input' || (role === 'output' && isIndirect);
}

function findMisplaced(constraints: readonly AsmConstraint[]): string | null {
  const seen = new Set<AsmConstraint['role']>();
  for (const { role } of constraints) {
    if (role === 'output' && seen.size > 0)
      return 'an output constraint comes after an input, clobber or label constraint';
    if ((role === 'input' || role === 'label') && seen.has('clobber'))
      return `${role === 'input' ? 'an input' : 'a label'} constraint comes after a clobber`;
    if (role !== 'output') seen.add(role);
  }
  return null;
}

/** Why these constraints do not suit inline assembly of this type; null if they do. */
export function inlineAsmProblem(type: FunctionType, text: string): string | null {
  if (type.isVarArg) return 'inline assembly cannot be variadic';
  const constraints = parseConstraints(text);
  if (constraints === null) return 'the constraints of this inline assembly are malformed';
  const misplaced = findMisplaced(constraints);
  if (misplaced !== null) return misplaced;
  const { returnType, parameters } = type;
  const outputs = constraints.filter(({ role, isIndirect }) => role === 'output' && !isIndirect).length;
  if (outputs === 0 && !returnType.isVoid) return 'inline assembly without outputs must return void';
  if (outputs === 1 && returnType.kind === TypeKind.Struct)
    return 'inline assembly with one output cannot return a struct';
  if (outputs > 1 && (returnType.kind !== TypeKind.Struct || returnType.elements.length !== outputs)) {
    return `inline assembly with ${outputs} outputs must return a struct of ${outputs} fields`;
  }
  const inputs = constraints.filter(takesArgument).length;
  return inputs === parameters.length
    ? null
    : `the constraints call for ${countOf(inputs, 'input')}, but the inline assembly has ${countOf(parameters.length, 'parameter')}`;
}

export function checkInlineAsmCall(call: CallLike, asm: InlineAsm): void {
  const problem = inlineAsmProblem(call.functionType, asm.constraints);
  if (problem !== null) fail(call, problem);
  const constraints = parseConstraints(asm.constraints)!;
  constraints.filter(takesArgument).forEach(({ isIndirect }, operand) => {
    const hasElementType = call.attributes.parameter(operand).has(Attribute.ElementType);
    if (isIndirect && !call.operand(operand).type.isPointer())
      fail(call, 'the operand of an indirect constraint must be a pointer', { operand });
    if (isIndirect && !hasElementType)
      fail(call, "the operand of an indirect constraint must have an 'elementtype' attribute", { operand });
    if (!isIndirect && hasElementType)
      fail(call, "attribute 'elementtype' only applies to indirect constraints", { operand });
  });
  const labels = constraints.filter(({ role }) => role === 'label').length;
  if (call.opcode !== Opcode.CallBr) {
    check(labels === 0, call, "label constraints can only be used with 'callbr'");
    return;
  }
  const destinations = call.successorCount - 1;
  if (labels !== destinations)
    fail(
      call,
      `this 'callbr' has ${countOf(labels, 'label constraint')} but ${countOf(destinations, 'indirect destination')}`,
    );
  check(!asm.canUnwind, call, "the inline assembly of 'callbr' cannot unwind");
}
