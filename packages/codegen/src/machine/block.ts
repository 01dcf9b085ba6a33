export enum EdgeKind {
  Normal,
  /** From an invoke to its landing pad. */
  Unwind,
  /** From an indirect branch or asm goto, to the address of the block. */
  Indirect,
}

export class MachineEdge {
  from: MachineBlock;
  to: MachineBlock;
  kind: EdgeKind;
  /** A weight relative to the block's other edges, until frequency estimation makes them sum to one. */
  probability: number;
  /** The phis of `to`: destination and source registers, alternating. */
  copies: number[] | undefined = undefined;

  constructor(from: MachineBlock, to: MachineBlock, kind: EdgeKind, probability: number) {
    this.from = from;
    this.to = to;
    this.kind = kind;
    this.probability = probability;
  }

  addCopy(destination: number, source: number): void {
    if (this.copies === undefined) this.copies = [destination, source];
    else this.copies.push(destination, source);
  }

  get frequency(): number {
    return this.from.frequency * this.probability;
  }
}

export class MachineLoop {
  header: MachineBlock;
  parent: MachineLoop | undefined = undefined;
  depth = 1;
  isInnermost = true;
  /** Whether the loop can only be entered at its header. */
  isReducible = true;
  /** How often the header runs each time the loop is entered. */
  tripEstimate = 1.5;
  /** The block through which every path enters the loop, and which leads nowhere else. */
  preheader: MachineBlock | undefined = undefined;
  /** The loop's blocks are those from the header's index to this one, as long as blocks are in analysis order. */
  lastIndex = 0;

  constructor(header: MachineBlock) {
    this.header = header;
  }

  contains(block: MachineBlock): boolean {
    return block.index >= this.header.index && block.index <= this.lastIndex;
  }
}

export class MachineBlock {
  readonly id: number;
  first = -1;
  last = -1;
  successors: MachineEdge[] = [];
  /** Set where the edges' weights come from a profile or an expectation, so that no heuristic should change them. */
  hasKnownProbabilities = false;
  /** Set for a block that should be taken as rarely run, such as one that calls a cold function. */
  isCold = false;
  /** The streamer's label, which the selector must supply for a landing pad or a block whose address is taken. */
  label = -1;

  // The rest is filled in by control flow analysis.
  predecessors: MachineEdge[] = [];
  /** The position in `MachineFunction.blocks`. */
  index = -1;
  /** Runs for each run of the entry block. */
  frequency = 0.5;
  loop: MachineLoop | undefined = undefined;
  /** In bytes; raised by block placement where padding pays. */
  alignment = 1;
  /** Cleared for a block that runs before the prologue. */
  hasFrame = true;
  /** Set for a tail that stands for those of several blocks. */
  isMerged = false;

  constructor(id: number) {
    this.id = id;
  }

  addEdge(to: MachineBlock, weight: number = 1, kind: EdgeKind = EdgeKind.Normal): MachineEdge {
    const edge = new MachineEdge(this, to, kind, weight);
    if (this.successors.length === 0) this.successors = [edge];
    else this.successors.push(edge);
    return edge;
  }
}
