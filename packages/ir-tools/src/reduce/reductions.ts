// The ways to make a module smaller. Each lists its edits in an order that depends only on the module's text, and any
// run of them may be applied together, so an edit checks that an earlier one has left it something to do. What is
// taken away becomes a plain constant, never poison: a program that has a meaning should keep one. No edit undoes
// another's work, so reduction ends. An edit may leave invalid IR, which is then not offered to the test.

import {
  type BasicBlock,
  type Constant,
  constantFloat,
  constantInt,
  constantNull,
  createRet,
  DominatorTree,
  type GlobalValue,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isConstant,
  isNullValue,
  type Module,
  Opcode,
  stripDebugInfo,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import {
  changeInvokeToCall,
  inlineCall,
  isPromotable,
  isTriviallyDead,
  mergeIntoPredecessor,
  promoteAllocas,
  redirectTerminator,
  removeEdge,
} from '@tsllvm/transforms';
import { turnIntoDeclaration } from '../linker/declarations.ts';

export type Edit = () => unknown;

export interface Reduction {
  /** What it works on, for progress reports. */
  readonly name: string;
  /** Blocks that its edits leave unreachable go with them. */
  readonly cutsEdges?: boolean;
  edits(module: Module): Edit[];
}

const definitions = (module: Module): IRFunction[] => module.functions.filter((fn) => !fn.isDeclaration);
const blocksOf = (module: Module): BasicBlock[] => definitions(module).flatMap((fn) => fn.blocks);
const instructionsOf = (module: Module): Instruction[] => definitions(module).flatMap((fn) => fn.instructions);

function one(type: Type): Constant | undefined {
  if (type.scalar.isInteger()) return constantInt(type, 1);
  return type.scalar.isFloatingPoint() ? constantFloat(type, 1) : undefined;
}

function replace(instruction: Instruction, value?: Value): void {
  if (instruction.parent === null || value === instruction) return;
  if (instruction.hasUses) instruction.replaceAllUsesWith(value ?? constantNull(instruction.type));
  instruction.eraseFromParent();
}

function returnZero(block: BasicBlock): void {
  const { returnType } = block.parent!;
  block.append(createRet(returnType.context, returnType.isVoid ? null : constantNull(returnType)));
}

/** Its calls go too, and other uses get a null pointer. */
function eraseGlobal(global: GlobalValue): void {
  global.dropAllReferences();
  for (const user of global.users) {
    if (user.kind !== ValueKind.Instruction || !isCallLike(user) || user.callee !== global) continue;
    if (user.opcode !== Opcode.CallBr) replace(user.opcode === Opcode.Invoke ? changeInvokeToCall(user) : user);
  }
  global.replaceAllUsesWith(constantNull(global.type));
  global.eraseFromParent();
}

function isUnused(global: GlobalValue): boolean {
  global.removeDeadConstantUsers();
  return !global.hasUses;
}

function inlineOnlyCall(fn: IRFunction): void {
  const call = fn.hasOneUse ? fn.users[0] : undefined;
  if (call?.kind !== ValueKind.Instruction || !isCallLike(call) || call.calledFunction !== fn) return;
  if (call.function !== fn && inlineCall(call) === '') eraseGlobal(fn);
}

function isBranching({ last }: BasicBlock): boolean {
  return last?.opcode === Opcode.Br ? last.isConditional : last?.opcode === Opcode.Switch;
}

const alwaysTake = (which: 'first' | 'last'): Reduction => ({
  name: 'branches',
  cutsEdges: true,
  edits: (module) =>
    blocksOf(module)
      .filter(isBranching)
      .map((block) => () => redirectTerminator(block, block.successors.at(which === 'first' ? 0 : -1)!)),
});

function isPlain(instruction: Instruction): boolean {
  return !instruction.isTerminator && !instruction.isEHPad && instruction.type.kind !== TypeKind.Token;
}

/** Each instruction for which `pick` has a value is replaced by that. */
const replacing = (name: string, pick: (instruction: Instruction) => Value | undefined): Reduction => ({
  name,
  edits: (module) =>
    instructionsOf(module)
      .filter((instruction) => isPlain(instruction) && instruction.hasUses && pick(instruction) !== undefined)
      .map((instruction) => () => {
        const value = pick(instruction);
        if (value !== undefined) replace(instruction, value);
      }),
});

const forwarding = (position: number): Reduction =>
  replacing(
    'instructions',
    (instruction) => instruction.operands.filter(({ type }) => type === instruction.type)[position],
  );

/** Whether an operand may hold any value of its type. */
function isFree(instruction: Instruction, index: number): boolean {
  const value = instruction.operand(index);
  if (!value.type.isSized || instruction.isEHPad) return false;
  if (isCallLike(instruction)) {
    // An intrinsic's constant may have to be one, and a library's format string is no better for being null.
    const isFixed = instruction.intrinsic !== Intrinsic.None || value.type.isPointer();
    return index < instruction.argumentCount && !(isFixed && isConstant(value));
  }
  return !isConstant(value) || !(instruction.opcode === Opcode.Switch || instruction.opcode === Opcode.GetElementPtr);
}

const settingOperands = (simple: (type: Type) => Constant | undefined): Reduction => ({
  name: 'operands',
  edits: (module) =>
    instructionsOf(module).flatMap((instruction) =>
      instruction.operands.flatMap((value, index) => {
        const replacement = isFree(instruction, index) && !isNullValue(value) ? simple(value.type) : undefined;
        const isAllocaCount = instruction.opcode === Opcode.Alloca && isConstant(value);
        if (replacement === undefined || replacement === value || isAllocaCount) return [];
        return () => instruction.setOperand(index, replacement);
      }),
    ),
});

/** An edit that sets each of these properties to its plain value, for each that has another. */
function resetting<Subject>(subject: Subject, plain: Partial<Subject>): Edit[] {
  const keys = (Object.keys(plain) as (keyof Subject)[]).filter((key) => subject[key] !== plain[key]);
  return keys.map((key) => () => Object.assign(subject as object, { [key]: plain[key] }));
}

function decorationEdits(module: Module): Edit[] {
  const attributes = module.context.attributes.emptyList;
  const detach = (subject: GlobalValue | Instruction): Edit[] =>
    subject.attachments.map(
      ({ kind }) =>
        () =>
          subject.setMetadata(kind, null),
    );
  return [
    ...resetting(module, { inlineAssembly: '', sourceFileName: '' }),
    ...[...module.namedMetadata.keys()].map((name) => () => module.namedMetadata.delete(name)),
    ...module.globalValues.flatMap((global) => [
      ...resetting(global, { comdat: null, section: '', alignment: 0, dsoLocal: false, unnamedAddress: 0 }),
      ...detach(global),
    ]),
    // An intrinsic gets its attributes back when it is read.
    ...module.functions.flatMap((fn) =>
      fn.intrinsic === Intrinsic.None ? resetting(fn, { attributes, personality: null }) : [],
    ),
    ...instructionsOf(module).flatMap((instruction) => [
      ...resetting(instruction, { flags: 0 }),
      ...(isCallLike(instruction) ? resetting(instruction, { attributes }) : []),
      ...detach(instruction),
    ]),
  ];
}

const UNUSED_GLOBALS: Reduction = {
  name: 'unused globals',
  edits: (module) => module.globalValues.filter(isUnused).map((global) => () => eraseGlobal(global)),
};

const INSTRUCTIONS: Reduction = {
  name: 'instructions',
  edits: (module) =>
    instructionsOf(module)
      .filter(isPlain)
      .map((instruction) => () => replace(instruction)),
};

/** Coarse ones first: each is cheaper for the work of those before it. */
export function reductions(): readonly Reduction[] {
  return [
    {
      name: 'debug info',
      edits: (module) => (module.namedMetadata.has('llvm.dbg.cu') ? [() => stripDebugInfo(module)] : []),
    },
    {
      name: 'functions',
      edits: (module) =>
        definitions(module)
          .filter((fn) => fn.hasUses)
          .map((fn) => () => eraseGlobal(fn)),
    },
    UNUSED_GLOBALS,
    { name: 'function bodies', edits: (module) => definitions(module).map((fn) => () => turnIntoDeclaration(fn)) },
    alwaysTake('last'),
    alwaysTake('first'),
    {
      name: 'blocks',
      cutsEdges: true,
      edits: (module) =>
        blocksOf(module)
          .filter(({ last }) => last!.opcode !== Opcode.Ret)
          .map((block) => () => {
            for (const successor of block.successors) removeEdge(block, successor);
            replace(block.last!);
            returnZero(block);
          }),
    },
    { name: 'dead code', edits: (module) => definitions(module).map((fn) => () => eraseDeadCode(fn)) },
    {
      name: 'block boundaries',
      edits: (module) =>
        blocksOf(module)
          .filter((block) => block.singlePredecessor?.singleSuccessor === block)
          .map((block) => () => mergeIntoPredecessor(block)),
    },
    INSTRUCTIONS,
    {
      name: 'calls',
      edits: (module) =>
        definitions(module)
          .filter((fn) => fn.hasOneUse)
          .map((fn) => () => inlineOnlyCall(fn)),
    },
    {
      name: 'allocas',
      edits: (module) =>
        definitions(module).flatMap((fn) =>
          fn.entryBlock.instructions.flatMap((alloca) =>
            alloca.opcode === Opcode.Alloca && isPromotable(alloca)
              ? () => promoteAllocas(fn, [alloca], () => new DominatorTree(fn))
              : [],
          ),
        ),
    },
    forwarding(0),
    forwarding(1),
    replacing('instructions', ({ type }) => one(type)),
    UNUSED_GLOBALS,
    {
      name: 'switch cases',
      cutsEdges: true,
      edits: (module) =>
        instructionsOf(module).flatMap((instruction) => {
          if (instruction.opcode !== Opcode.Switch) return [];
          // From the back, as removing a case moves the last one.
          return Array.from({ length: instruction.caseCount }, (_, fromBack) => {
            const index = instruction.caseCount - 1 - fromBack;
            return () => {
              removeEdge(instruction.parent!, instruction.caseDestination(index));
              instruction.removeCase(index);
            };
          });
        }),
    },
    settingOperands(constantNull),
    settingOperands(one),
    {
      name: 'initialisers',
      edits: (module) =>
        module.variables
          .filter(({ initializer }) => initializer !== null && !isNullValue(initializer))
          .flatMap((variable) => resetting(variable, { initializer: constantNull(variable.valueType) })),
    },
    { name: 'attributes and metadata', edits: decorationEdits },
  ];
}

function eraseDeadCode(fn: IRFunction): void {
  for (const instruction of fn.instructions.reverse()) if (isTriviallyDead(instruction)) instruction.eraseFromParent();
}
