import {
  BasicBlock,
  type BinaryInst,
  type CallLike,
  type CastInst,
  type Instruction,
  IRFunction,
  isBinaryInst,
  isCallLike,
  isCastInst,
  Module,
  OPCODE_NAMES,
  type Opcode,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { closestMatch } from '../support/suggest.ts';
import type { InstructionOf } from './guards.ts';
import { isObjectLiteral, refuse } from './misuse.ts';

type OpcodeKey = Exclude<keyof typeof Opcode, 'None'>;
type Keyword<Key extends string> = Key extends 'AtomicCmpXchg'
  ? 'cmpxchg'
  : Key extends 'VAArg'
    ? 'va_arg'
    : Lowercase<Key>;

/** Handlers by an instruction's keyword, such as `load`, and for the groups that stand in when that has none. */
export type Visitor = {
  readonly [Key in OpcodeKey as Keyword<Key>]?: (instruction: InstructionOf<(typeof Opcode)[Key]>) => void;
} & {
  readonly binary?: (instruction: BinaryInst) => void;
  readonly cast?: (instruction: CastInst) => void;
  readonly callLike?: (instruction: CallLike) => void;
  readonly terminator?: (instruction: Instruction) => void;
  /** Takes every instruction that no other handler does. */
  readonly instruction?: (instruction: Instruction) => void;
};

const GROUPS: readonly (readonly [key: string, includes: (instruction: Instruction) => boolean])[] = [
  ['binary', isBinaryInst],
  ['cast', isCastInst],
  ['callLike', isCallLike],
  ['terminator', (instruction) => instruction.isTerminator],
  ['instruction', () => true],
];

/** Gives each instruction to its most specific handler. Handlers may edit: new and erased instructions are skipped. */
export function visit(unit: Module | IRFunction | BasicBlock, visitor: Visitor): void {
  if (!(unit instanceof Module || unit instanceof IRFunction || unit instanceof BasicBlock))
    refuse('what is visited', 'a module, a function or a block', unit);
  const handlers = visitor as Readonly<Record<string, ((instruction: Instruction) => void) | undefined>>;
  const keys = [...OPCODE_NAMES, ...GROUPS.map(([key]) => key)];
  // An instance of a class may have members of its own.
  const unknown = isObjectLiteral(visitor) ? Object.keys(visitor).find((key) => !keys.includes(key)) : undefined;
  if (unknown !== undefined) {
    const match = closestMatch(unknown.toLowerCase(), keys);
    throw new UsageError(
      `no instruction is called '${unknown}': use ${match ? `'${match}'` : 'its keyword in the IR'}`,
    );
  }
  for (const key of keys)
    if (handlers[key] && typeof handlers[key] !== 'function')
      refuse(`the handler '${key}'`, 'a function', handlers[key]);
  for (const part of unit instanceof Module ? unit.functions : [unit]) {
    for (const instruction of part.instructions) {
      if (instruction.parent === null) continue;
      const key = handlers[instruction.opcodeName]
        ? instruction.opcodeName
        : GROUPS.find(([group, includes]) => handlers[group] && includes(instruction))?.[0];
      if (key !== undefined) handlers[key]!(instruction);
    }
  }
}
