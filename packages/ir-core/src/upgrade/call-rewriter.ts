import { canonicalIntrinsicName, type Intrinsic, intrinsicAttributes } from '../intrinsics/index.ts';
import {
  type CallInst,
  createCall,
  type FunctionType,
  type Instruction,
  type IRFunction,
  type Module,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '../model/index.ts';

/** Replaces one call of an old intrinsic: returns what stands for its result, or null if it has none. */
export type Rewrite = (call: CallRewriter) => Value | null;

/** Makes `name` free for a function of `type`, unless such a function has it already. */
export function claimName(module: Module, name: string, type: FunctionType): IRFunction | null {
  const holder = module.getGlobalValue(name);
  if (holder?.kind === ValueKind.Function && holder.functionType === type) return holder;
  if (holder !== null) holder.name = `${name}.renamed`;
  return null;
}

/** The declaration of an intrinsic with the given signature; null if it cannot have that signature. */
export function declareIntrinsic(
  module: Module,
  id: Intrinsic,
  result: Type,
  parameters: readonly Type[],
  isVarArg = false,
): IRFunction | null {
  const type = module.context.functionType(result, parameters, isVarArg);
  const name = canonicalIntrinsicName(module, id, type);
  if (name === undefined) return null;
  const fn = claimName(module, name, type) ?? module.addFunction(name, type);
  fn.attributes = intrinsicAttributes(id, type);
  return fn;
}

export class CallRewriter {
  readonly arguments: Value[];

  constructor(readonly old: CallInst) {
    this.arguments = old.arguments;
  }

  insert<T extends Instruction>(instruction: T): T {
    const { old } = this;
    instruction.debugLocation = old.debugLocation;
    old.parent!.insert(instruction, old);
    return instruction;
  }

  call(callee: IRFunction, args: readonly Value[]): CallInst {
    return this.insert(createCall(callee.functionType, callee, args));
  }
}

/** Rewrites the plain calls of `fn`, and erases it unless it is used in another way, which the verifier reports. */
export function rewriteCalls(fn: IRFunction, rewrite: Rewrite): void {
  fn.parent!.materializeAll();
  // Oldest first, which is mostly program order: debug records then never pile up on the next call to go.
  for (const user of fn.users.reverse()) {
    if (user.opcode !== Opcode.Call || user.calledFunction !== fn) continue;
    const result = rewrite(new CallRewriter(user));
    if (result !== null && !user.type.isVoid) {
      if (result.kind === ValueKind.Instruction && result.name === '') result.name = user.name;
      user.replaceAllUsesWith(result);
    }
    if (!user.hasUses) user.eraseFromParent();
  }
  if (!fn.hasUses) fn.eraseFromParent();
}
