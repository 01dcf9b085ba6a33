import { type BasicBlock, InlineAsm, type Value, ValueKind } from '../model/index.ts';

/** Whether a constraint stands for an argument of the call: an input, or an output through a pointer. */
const takesArgument = (constraint: string): boolean => !/^(~|!|=(?!\*))/.test(constraint);

/** The arguments that are pointers to the real operand, which must say its type. */
export function indirectAsmArguments({ constraints }: InlineAsm): number[] {
  return constraints
    .split(',')
    .filter(takesArgument)
    .flatMap((constraint, index) => (/^=?\*/.test(constraint) ? [index] : []));
}

const ELEMENT_TYPE_ARGUMENTS: readonly (readonly [RegExp, number])[] = [
  [/^llvm\.preserve\.(array|struct)\.access\.index/, 0],
  [/^llvm\.(aarch64\.lda?xr|arm\.ld[ar]ex)\./, 0],
  [/^llvm\.(aarch64\.stl?xr|arm\.st[lr]ex)\./, 1],
  [/^llvm\.experimental\.gc\.statepoint/, 2],
];

/** The arguments of an intrinsic that need an `elementtype` attribute, now that pointers have no type. */
export function needsElementType(callee: Value): number[] {
  if (callee.kind !== ValueKind.Function || !callee.name.startsWith('llvm.')) return [];
  return ELEMENT_TYPE_ARGUMENTS.filter(([pattern]) => pattern.test(callee.name)).map(([, index]) => index);
}

/**
 * Before LLVM 15 a `callbr` passed its labels as trailing `blockaddress` arguments. Returns the assembly with label
 * constraints in their place, to be called without those arguments; or `assembly` itself if it is not of that form.
 */
export function upgradeAsmGoto(assembly: InlineAsm, args: readonly Value[], labels: readonly BasicBlock[]): InlineAsm {
  const constraints = assembly.constraints.split(',');
  const kept = args.length - labels.length;
  if (labels.length === 0 || kept < 0 || constraints.some((constraint) => constraint.startsWith('!'))) return assembly;
  const isAddress = (value: Value, index: number): boolean =>
    value.kind === ValueKind.BlockAddress && value.operands[1] === labels[index];
  if (!args.slice(kept).every(isAddress)) return assembly;
  let argument = 0;
  const upgraded = constraints.map((text) => (takesArgument(text) && argument++ >= kept ? `!${text}` : text));
  const { context, returnType, parameters } = assembly.functionType;
  const type = context.functionType(returnType, parameters.slice(0, kept));
  return new InlineAsm(type, assembly.assembly, upgraded.join(), assembly);
}

/** Clang once wrote the marker for Objective-C's return optimisation with a comment sign that AArch64 lacks. */
export function upgradeAsmText(text: string): string {
  const isMarker = text.startsWith('mov\tfp') && text.includes('objc_retainAutoreleaseReturnValue');
  return isMarker ? text.replace('# marker', '; marker') : text;
}
