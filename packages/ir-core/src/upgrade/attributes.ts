import { Attribute, type AttributeList, type AttributeSet, stringAttribute } from '../attributes/index.ts';
import { AtomicOperation, type CallLike, type IRFunction, Opcode, type Type } from '../model/index.ts';
import { attributeSuitsType } from '../verifier/index.ts';

/** Replaces the string attributes that have since got another form. */
export function upgradeStringAttributes(old: AttributeSet): AttributeSet {
  if (!old.has(Attribute.String)) return old;
  const keepsAll = old.getString('no-frame-pointer-elim');
  const keepsNonLeaf = old.getString('no-frame-pointer-elim-non-leaf');
  const nullIsValid = old.getString('null-pointer-is-valid');
  if ((keepsAll ?? keepsNonLeaf ?? nullIsValid) === undefined) return old;
  let set = old.without('no-frame-pointer-elim', 'no-frame-pointer-elim-non-leaf', 'null-pointer-is-valid');
  if ((keepsAll ?? keepsNonLeaf) !== undefined) {
    set = set.with(
      stringAttribute('frame-pointer', keepsAll === 'true' ? 'all' : keepsNonLeaf === undefined ? 'none' : 'non-leaf'),
    );
  }
  return nullIsValid === 'true' ? set.with(Attribute.NullPointerIsValid) : set;
}

const IMPLICIT_SECTION = 'implicit-section-name';
const UNSAFE_ATOMICS = 'amdgpu-unsafe-fp-atomics';

function markUnsafeAtomics(fn: IRFunction): void {
  const store = fn.context.metadata;
  for (const instruction of fn.instructions) {
    if (instruction.opcode !== Opcode.AtomicRMW || instruction.operation === AtomicOperation.Xchg) continue;
    if (!instruction.type.scalar.isFloatingPoint()) continue;
    for (const kind of [
      'amdgpu.no.fine.grained.host.memory',
      'amdgpu.no.remote.memory.access',
      'amdgpu.ignore.denormal.mode',
    ]) {
      instruction.setMetadata(store.kindId(kind), store.tuple([]));
    }
  }
}

/** Upgrades a function's own attributes. Returns whether they needed it. */
export function upgradeFunctionAttributes(fn: IRFunction): boolean {
  const old = fn.attributes.fn;
  let set = upgradeStringAttributes(old);
  const section = set.getString(IMPLICIT_SECTION);
  if (section !== undefined) {
    fn.section = section;
    set = set.without(IMPLICIT_SECTION);
  }
  const unsafeAtomics = set.getString(UNSAFE_ATOMICS);
  if (unsafeAtomics !== undefined && !fn.isDeclaration) {
    if (unsafeAtomics === 'true') markUnsafeAtomics(fn);
    set = set.without(UNSAFE_ATOMICS);
  }
  fn.attributes = fn.attributes.replaceFn(set);
  return set !== old || unsafeAtomics !== undefined;
}

/** Older verifiers let attributes stand on values of a type that they say nothing about. */
export function withoutUnsuitedAttributes(
  attributes: AttributeList,
  result: Type,
  typeOf: (index: number) => Type | undefined,
): AttributeList {
  const clean = (set: AttributeSet, type: Type | undefined): AttributeSet =>
    type === undefined || set.isEmpty ? set : set.filter((entry) => attributeSuitsType(entry, type));
  let cleaned = attributes.replaceResult(clean(attributes.result, result));
  for (let index = 0; index < attributes.parameters.length; index++) {
    cleaned = cleaned.replaceParameter(index, clean(attributes.parameters[index], typeOf(index)));
  }
  return cleaned;
}

export function upgradeCallAttributes(call: CallLike, caller: IRFunction): void {
  if (call.attributes.isEmpty) return;
  const typeOf = (index: number): Type | undefined =>
    index < call.argumentCount ? call.operand(index).type : undefined;
  call.attributes = withoutUnsuitedAttributes(call.attributes, call.type, typeOf);
  // In a function that is not strict, `strictfp` only ever kept the call from being folded.
  if (!call.attributes.fn.has(Attribute.StrictFP) || caller.attributes.fn.has(Attribute.StrictFP)) return;
  if (call.callee.name.startsWith('llvm.experimental.constrained.')) return;
  call.attributes = call.attributes.withoutFn(Attribute.StrictFP).withFn(Attribute.NoBuiltin);
}
