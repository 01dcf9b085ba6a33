import type { MDNode } from '@tsllvm/ir-core';
import { type Label, NO_LABEL, type Streamer } from '@tsllvm/object';
import type { VariableTracker } from '../dwarf/variable-tracker.ts';
import type { FunctionEmitter } from '../emit/function-emitter.ts';
import { EdgeKind, type MachineBlock } from './block.ts';
import { InstructionFlag, type MachineFunction, NO_INSTRUCTION, Pseudo } from './function.ts';

/**
 * The most instructions in a block that is repeated in place of a jump to it. Repeating the dispatch of an interpreter
 * gives each handler its own entry in the branch predictor.
 */
const DUPLICATED_DISPATCH = 12;
/** These count the epilogue. A return is likely if this share of the function's runs take it. */
const DUPLICATED_RETURN = 2;
const DUPLICATED_LIKELY_RETURN = 6;
const LIKELY_RETURN = 0.4;

/** What the unwind table says at the current place. */
enum Described {
  NoFrame,
  Frame,
  AfterEpilogue,
}

/** Feeds the blocks of an allocated function, in their final order, to the streamer. A target writes the instructions. */
export abstract class BodyWriter<S extends Streamer> {
  protected fn!: MachineFunction;
  protected emitter!: FunctionEmitter<S>;
  protected out!: S;
  private duplicatesTails = false;
  /** What the instructions' `debugLocation` indexes. */
  private locations: readonly (MDNode | null)[] = [];
  private variables: VariableTracker | undefined;
  private tableLabels: Label[] = [];
  private debugLocation = 0;
  private described: Described = Described.NoFrame;

  /** Writes what comes before the prologue. */
  protected abstract writeEntry(): void;
  protected abstract writePrologue(): void;
  /** `instruction` is the return or tail call that follows. */
  protected abstract writeEpilogue(instruction: number): void;
  /** About how many instructions the epilogue takes. */
  protected abstract get epilogueLength(): number;
  protected abstract get hasPrologue(): boolean;
  /** Says that there is no frame, for code that runs before the prologue but is placed after it. */
  protected abstract describeNoFrame(): void;
  /** The reverse. After an epilogue, only what that has changed need be said. */
  protected abstract describeFrame(isAfterEpilogue: boolean): void;
  /** Any instruction but a Jump, a Branch or an Unreachable. */
  protected abstract write(instruction: number): void;
  /** Follows a call whose callee has popped this much. */
  protected abstract retake(bytes: number): void;
  /** Whether indirect branches may only lead to a mark. */
  protected abstract get marksBranchTargets(): boolean;
  protected abstract markBranchTarget(): void;
  protected abstract jump(target: Label): void;
  protected abstract jumpIf(condition: number, target: Label): void;
  /** If an even condition takes two jumps: their conditions, either of which makes it hold. */
  protected abstract alternativesOf(condition: number): readonly [number, number] | undefined;
  /** `previous` is the instruction before, which may be a trap already, or NO_INSTRUCTION. */
  protected abstract writeTrap(previous: number): void;

  run(
    fn: MachineFunction,
    emitter: FunctionEmitter<S>,
    locations: readonly (MDNode | null)[],
    duplicatesTails: boolean,
    variables: VariableTracker | undefined,
  ): void {
    const { out } = emitter;
    const { blocks } = fn;
    this.fn = fn;
    this.out = out;
    this.emitter = emitter;
    this.locations = locations;
    this.variables = variables;
    this.duplicatesTails = duplicatesTails;
    this.debugLocation = 0;
    this.described = Described.NoFrame;
    // So far only landing pads and blocks whose address is taken have labels.
    const marked = this.marksBranchTargets ? new Set(blocks.filter(({ label }) => label !== NO_LABEL)) : undefined;
    for (let i = 1; i < blocks.length; i++) {
      if (blocks[i].label === NO_LABEL && this.isBranchTarget(blocks[i])) blocks[i].label = out.newLabel('BB');
    }

    emitter.beginBody(fn.frame.tailCallRoom === 0);
    variables?.begin(blocks[0]);
    this.writeEntry();
    if (blocks[0].hasFrame) this.setUpFrame();
    emitter.prologueEnd();
    this.writeBody(marked);
  }

  /** `marked` has the blocks that indirect branches may lead to, if those need a mark. */
  protected writeBody(marked: ReadonlySet<MachineBlock> | undefined): void {
    this.writeBlocks(this.fn.blocks, marked);
  }

  protected writeBlocks(blocks: readonly MachineBlock[], marked: ReadonlySet<MachineBlock> | undefined): void {
    const { fn, out } = this;
    this.tableLabels = [];
    for (let i = 0; i < blocks.length; i++) {
      const block = blocks[i];
      if (block.alignment > 1) out.align(block.alignment);
      if (block.label !== NO_LABEL) out.bind(block.label);
      if (fn.opcode[block.first] === Pseudo.Prologue) {
        this.variables?.suspend();
        this.setUpFrame();
      } else this.describe(block.hasFrame);
      if (marked?.has(block)) this.markBranchTarget();
      this.writeBlock(block, i + 1 < blocks.length ? blocks[i + 1] : undefined);
    }
  }

  jumpTableLabel(table: number): Label {
    this.tableLabels[table] ??= this.emitter.jumpTable(this.fn.jumpTables[table].map((edge) => edge.to.label));
    return this.tableLabels[table];
  }

  private setUpFrame(): void {
    this.describe(false);
    this.writePrologue();
    this.described = Described.Frame;
  }

  private describe(hasFrame: boolean): void {
    const wanted = hasFrame ? Described.Frame : Described.NoFrame;
    if (this.described === wanted) return;
    if (hasFrame) this.describeFrame(this.described === Described.AfterEpilogue);
    else this.describeNoFrame();
    this.described = wanted;
  }

  private isBranchTarget({ predecessors, index }: MachineBlock): boolean {
    if (predecessors.length !== 1 || predecessors[0].from.index !== index - 1) return true;
    const terminator = predecessors[0].from.last;
    const opcode = this.fn.opcode[terminator];
    return (
      opcode !== Pseudo.Jump &&
      (opcode !== Pseudo.Branch || this.alternativesOf(this.fn.detail[terminator] & ~1) !== undefined)
    );
  }

  private writeBlock(block: MachineBlock, next: MachineBlock | undefined): void {
    const { fn, variables } = this;
    variables?.enter(block);
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      const location = fn.debugLocation[instruction];
      if (location !== this.debugLocation && location !== 0) {
        this.debugLocation = location;
        this.emitter.location(this.locations[location]);
      }
      variables?.follow(instruction);
      const flags = fn.flags[instruction];
      if (flags & InstructionFlag.Return && block.hasFrame && this.hasPrologue) {
        this.writeEpilogue(instruction);
        this.described = Described.AfterEpilogue;
      }
      if (flags & InstructionFlag.SideExit) this.writeSideExit(block, instruction);
      else {
        if (flags & InstructionFlag.Call) this.emitter.plainCall();
        this.write(instruction);
      }
      if (flags & (InstructionFlag.Unique | InstructionFlag.Pops)) this.finishCall(instruction);
      if (flags & InstructionFlag.ReturnsTwice && this.marksBranchTargets) this.markBranchTarget();
    }
    const terminator = fn.opcode[block.last];
    if (terminator === Pseudo.Branch) this.writeBranch(block, next);
    else if (terminator === Pseudo.Jump) this.writeJump(block, next);
    // The assembly of a naked function does its own leaving.
    else if (terminator === Pseudo.Unreachable && !fn.frame.isNaked) this.writeTrap(fn.previous[block.last]);
  }

  private finishCall(instruction: number): void {
    const { fn } = this;
    const site = fn.stackMapSites.get(instruction);
    if (site !== undefined) this.emitter.stackMapSite(site);
    if (fn.flags[instruction] & InstructionFlag.Call && fn.poppedBy(instruction) > 0)
      this.retake(fn.poppedBy(instruction));
  }

  private writeJump({ successors, frequency }: MachineBlock, next: MachineBlock | undefined): void {
    const { to } =
      successors[0].kind === EdgeKind.Normal ? successors[0] : successors.find(({ kind }) => kind === EdgeKind.Normal)!;
    if (to === next) return;
    if (this.duplicatesTails && this.isWorthDuplicating(to, frequency)) this.writeBlock(to, next);
    else this.jump(to.label);
  }

  /** `frequency` is that of the jump to the block. */
  private isWorthDuplicating(block: MachineBlock, frequency: number): boolean {
    const { fn } = this;
    let budget = 0;
    if (fn.flags[block.last] & InstructionFlag.Return) {
      const epilogue = block.hasFrame ? this.epilogueLength : 0;
      budget = (frequency >= LIKELY_RETURN ? DUPLICATED_LIKELY_RETURN : DUPLICATED_RETURN) - epilogue;
    } else if (
      fn.opcode[block.last] >= 0 &&
      block.loop !== undefined &&
      block.successors[0]?.kind === EdgeKind.Indirect
    ) {
      budget = DUPLICATED_DISPATCH;
    }
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      if (--budget < 0 || fn.opcode[instruction] <= Pseudo.FirstTarget) return false;
    }
    return true;
  }

  private writeSideExit(block: MachineBlock, instruction: number): void {
    const { out } = this;
    const unwind = block.successors.find(({ kind }) => kind === EdgeKind.Unwind);
    if (unwind === undefined) {
      this.write(instruction);
      return;
    }
    const begin = out.newLabel();
    const end = out.newLabel();
    out.bind(begin);
    this.write(instruction);
    out.bind(end);
    this.emitter.callSite(begin, end, unwind.to.label);
  }

  private writeBranch(block: MachineBlock, next: MachineBlock | undefined): void {
    const first = block.successors[0];
    const second = block.successors[1];
    const condition = this.fn.detail[block.last];
    const alternatives = this.alternativesOf(condition & ~1);
    const inverts =
      alternatives !== undefined
        ? (condition & 1) !== 0
        : first.to === next || (second.to !== next && second.probability > first.probability);
    const taken = inverts ? second.to : first.to;
    const otherwise = inverts ? first.to : second.to;
    if (alternatives === undefined) this.jumpIf(inverts ? condition ^ 1 : condition, taken.label);
    else {
      this.jumpIf(alternatives[0], taken.label);
      if (taken === next) {
        this.jumpIf(alternatives[1] ^ 1, otherwise.label);
        return;
      }
      this.jumpIf(alternatives[1], taken.label);
    }
    if (otherwise !== next) this.jump(otherwise.label);
  }
}
