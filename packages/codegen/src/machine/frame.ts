/** What a function needs of its stack frame. The target lays it out after register allocation. */
export class Frame {
  readonly slotSizes: number[] = [];
  readonly slotAlignments: number[] = [];
  /** For each slot, the slot whose bytes it uses: itself, unless it shares them. */
  readonly slotHosts: number[] = [];
  /** The largest alignment of any slot or outgoing argument. */
  alignment = 1;
  /** The bytes of stack arguments that the largest call passes. */
  outgoingSize = 0;
  /** Left free just below the stack arguments, or the return address, for tail calls that pass more than came in. */
  tailCallRoom = 0;
  /** Set where the frame pointer's register takes an argument or is destroyed by a call. */
  losesFramePointer = false;
  hasDynamicAllocation = false;
  /** Set by the `frame-pointer` attribute, or when the code reads the frame pointer. */
  needsFramePointer = false;
  /** Set where `needsFramePointer` is only to hold if the code turns out to make calls. A target may pass this over. */
  exemptsLeaf = false;
  /** Cleared by `noredzone`, and by inline assembly that may push. */
  mayUseRedZone = true;
  /** The distance between stack probes, or zero for none. */
  probeInterval = 0;
  /** Set where the convention leaves the prologue no register of its own. */
  preservesAllRegisters = false;
  /** Set for a `naked` function, which gets no prologue or epilogue. */
  isNaked = false;
  /** The slot to place above all others, next to the return address, or -1. */
  protectorSlot = -1;
  /** The registers that take the place of callee-saved ones in the blocks before the prologue. */
  standIns: ReadonlyMap<number, number> | undefined = undefined;

  newSlot(size: number, alignment: number): number {
    this.slotHosts.push(this.slotSizes.length);
    this.slotSizes.push(size);
    this.slotAlignments.push(alignment);
    if (alignment > this.alignment) this.alignment = alignment;
    return this.slotSizes.length - 1;
  }
}
