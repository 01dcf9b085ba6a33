// The language-specific data area of one function, in `.gcc_except_table`: for each range of calls, the landing pad
// and the types that it catches.

import {
  type Constant,
  constantElement,
  DiagnosticError,
  type GlobalValue,
  isGlobalValue,
  isNullValue,
  type LandingPadInst,
  TypeKind,
} from '@tsllvm/ir-core';
import {
  type Label,
  NO_LABEL,
  PointerEncoding,
  pushSleb,
  pushUleb,
  type SectionSpec,
  type Streamer,
} from '@tsllvm/object';
import { stripCasts } from './section-choice.ts';
import type { References } from './symbols.ts';

export const DIRECT_POINTER = PointerEncoding.Relative | PointerEncoding.Signed4;
export const INDIRECT_POINTER = PointerEncoding.Indirect | DIRECT_POINTER;
const POINTER_BYTES = 8;
const NO_ACTION = 0;
const CLEANUP = 0;

interface CallSite {
  readonly begin: Label;
  end: Label;
  /** `NO_LABEL` where exceptions pass through. */
  readonly pad: Label;
}

export class ExceptionTable {
  /** The ids of the types, from 1. Null catches everything. */
  private readonly types = new Map<GlobalValue | null, number>();
  private readonly filters: number[] = [];
  private readonly filterIds = new Map<string, number>();
  private readonly actions: number[] = [];
  private readonly actionIds = new Map<string, number>();
  private readonly padActions = new Map<Label, number>();
  private readonly sites: CallSite[] = [];

  constructor(private readonly functionName: string) {}

  get isEmpty(): boolean {
    return this.sites.length === 0;
  }

  typeId(typeInfo: Constant): number {
    const stripped = stripCasts(typeInfo);
    if (!isGlobalValue(stripped) && !isNullValue(stripped)) {
      throw new DiagnosticError(`unsupported exception type in @${this.functionName}: it must be a global or null`);
    }
    const type = isGlobalValue(stripped) ? stripped : null;
    if (!this.types.has(type)) this.types.set(type, this.types.size + 1);
    return this.types.get(type)!;
  }

  private filterId(filter: Constant): number {
    const ids = Array.from({ length: filter.type.elementCount }, (_, index) =>
      this.typeId(constantElement(filter, index)!),
    );
    const key = ids.join();
    if (!this.filterIds.has(key)) {
      this.filterIds.set(key, -1 - this.filters.length);
      for (const id of [...ids, 0]) pushUleb(this.filters, id);
    }
    return this.filterIds.get(key)!;
  }

  /** Actions form linked lists, whose tails are shared. One is known by its offset plus one. */
  private action(selector: number, next: number): number {
    const key = `${selector} ${next}`;
    if (!this.actionIds.has(key)) {
      this.actionIds.set(key, this.actions.length + 1);
      pushSleb(this.actions, selector);
      pushSleb(this.actions, next === NO_ACTION ? 0 : next - 1 - this.actions.length);
    }
    return this.actionIds.get(key)!;
  }

  addLandingPad(pad: Label, instruction: LandingPadInst): void {
    const clauses = instruction.operands as readonly Constant[];
    const selectors = clauses.map((clause) =>
      clause.type.kind === TypeKind.Array ? this.filterId(clause) : this.typeId(clause),
    );
    if (instruction.isCleanup && selectors.length > 0) selectors.push(CLEANUP);
    this.padActions.set(
      pad,
      selectors.reduceRight((next, selector) => this.action(selector, next), NO_ACTION),
    );
  }

  /** `followsCall` says whether a call that is not an invoke lies between the last site, or `start`, and this one. */
  addCallSite(begin: Label, end: Label, pad: Label, followsCall: boolean, start: Label): void {
    const last = this.sites.at(-1);
    if (followsCall) this.sites.push({ begin: last?.end ?? start, end: begin, pad: NO_LABEL });
    if (!followsCall && last?.pad === pad) last.end = end;
    else this.sites.push({ begin, end, pad });
  }

  /** Lets exceptions pass through the calls between the last site and `end`. */
  addTail(end: Label): void {
    this.sites.push({ begin: this.sites.at(-1)!.end, end, pad: NO_LABEL });
  }

  /** Writes the table at the current position, and then the pointers to its types in `slotSection`. */
  emit(out: Streamer, start: Label, references: References, slotSection: SectionSpec): void {
    const hasTypes = this.types.size > 0 || this.filters.length > 0;
    const lengthUpTo = (end: Label): Label => {
      const from = out.newLabel('tmp');
      out.ulebDifference(end, from);
      out.bind(from);
      return end;
    };
    out.comment('landing pads are relative to the function');
    out.integer(1, PointerEncoding.Omitted);
    out.comment('type encoding');
    out.integer(1, hasTypes ? INDIRECT_POINTER : PointerEncoding.Omitted);
    const typeBase = hasTypes ? lengthUpTo(out.newLabel('types')) : NO_LABEL;
    out.comment('call site encoding');
    out.integer(1, PointerEncoding.Uleb);
    const sitesEnd = lengthUpTo(out.newLabel('actions'));
    for (const { begin, end, pad } of this.sites) {
      out.comment('call site: start, length, landing pad, action');
      out.ulebDifference(begin, start);
      out.ulebDifference(end, begin);
      if (pad === NO_LABEL) out.uleb(0);
      else out.ulebDifference(pad, start);
      out.uleb(pad === NO_LABEL ? NO_ACTION : this.padActions.get(pad)!);
    }
    out.bind(sitesEnd);
    for (const byte of this.actions) out.integer(1, byte);
    if (!hasTypes) return;

    out.align(4);
    const slots = new Map<Label, GlobalValue>();
    for (const type of [...this.types.keys()].reverse()) {
      if (type === null) {
        out.integer(4, 0);
        continue;
      }
      const [slot, here] = [out.newLabel('type'), out.newLabel('tmp')];
      slots.set(slot, type);
      out.bind(here);
      out.value(4, slot, here, 0, 0);
    }
    out.bind(typeBase);
    for (const byte of this.filters) out.integer(1, byte);
    for (const [slot, type] of slots) {
      out.switchSection(slotSection);
      out.align(POINTER_BYTES);
      const symbol = references.inData(type);
      out.bind(slot);
      out.value(POINTER_BYTES, symbol, NO_LABEL, 0, 0);
    }
  }
}
