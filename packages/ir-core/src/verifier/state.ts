import { DominatorTree } from '../analysis/index.ts';
import type { AttributeList, AttributeStore } from '../attributes/index.ts';
import type { MDNode } from '../metadata/index.ts';
import type { BasicBlock, DataLayout, Instruction, IRFunction, Module, Type } from '../model/index.ts';
import { type VerifierProblem, Violation } from './problem.ts';

/** Of each sort, errors and faults in debug info. */
const MAX_PROBLEMS = 20;

/** A set of dense ids. */
class IdSet {
  private members = new Uint8Array(256);

  has(id: number): boolean {
    return id < this.members.length && this.members[id] === 1;
  }

  /** Whether the id is new. */
  add(id: number): boolean {
    if (id >= this.members.length) {
      const grown = new Uint8Array(2 * id);
      grown.set(this.members);
      this.members = grown;
    } else if (this.members[id] === 1) return false;
    this.members[id] = 1;
    return true;
  }
}

/** Pairs of a dense id and a type. */
class TypedIdSet {
  /** By id. Most go with one type, or a few. */
  private readonly firsts: (Type | null)[] = [];
  private readonly others: (Set<Type> | null)[] = [];

  has(id: number, type: Type): boolean {
    return id < this.firsts.length && (this.firsts[id] === type || this.others[id]?.has(type) === true);
  }

  add(id: number, type: Type): void {
    const { firsts, others } = this;
    while (firsts.length <= id) {
      firsts.push(null);
      others.push(null);
    }
    if (firsts[id] === null) firsts[id] = type;
    else others[id] = (others[id] ?? new Set<Type>()).add(type);
  }
}

/** What the checks of one module share: the problems so far, and what need not be checked again. */
export class ModuleState {
  problems: VerifierProblem[] = [];
  fn: IRFunction | null = null;
  sawDebugInfo = false;
  readonly layout: DataLayout;
  readonly seenNodes: IdSet = new IdSet();
  readonly pendingNodes: MDNode[] = [];
  readonly seenConstants: IdSet = new IdSet();
  readonly soundIntrinsics: IdSet = new IdSet();
  readonly soundAccessTags: IdSet = new IdSet();
  readonly soundAccessTypes: IdSet = new IdSet();
  /** The scalar types of TBAA whose chain of parents is right. */
  readonly soundScalarTypes: IdSet = new IdSet();
  /** By kind, the last node that suited a load of a pointer. */
  readonly soundPointerFacts: Map<number, MDNode> = new Map();
  readonly soundScopeLists: IdSet = new IdSet();
  readonly soundAttributeSets: IdSet = new IdSet();
  /** The types that an attribute set was found to suit, by its key in `soundAttributeSets`. */
  readonly suitedTypes: TypedIdSet = new TypedIdSet();
  /** The function types that an attribute list was found to suit in a signature. */
  readonly soundSignatures: TypedIdSet = new TypedIdSet();
  /** The function types with which an attribute list is known to make a sound and ordinary call. */
  readonly ordinaryCalls: TypedIdSet = new TypedIdSet();
  readonly ordinaryIntrinsicCalls: TypedIdSet = new TypedIdSet();
  /** The ends of chains of scopes and of `inlinedAt` locations; null for a chain that has no proper end. */
  readonly chainEnds: Map<MDNode, MDNode | null> = new Map();
  /** For a type, the first in its chain of base types that has a size. */
  readonly sizedTypes: Map<MDNode, MDNode | null> = new Map();
  /** The function that each distinct subprogram or assignment id belongs to. */
  readonly nodeOwners: Map<MDNode, IRFunction> = new Map();
  readonly compileUnits: ReadonlySet<MDNode>;
  readonly isAmdGpu: boolean;
  private readonly attributeStore: AttributeStore;
  private errorCount = 0;

  constructor(readonly module: Module) {
    this.layout = module.dataLayout;
    this.attributeStore = module.context.attributes;
    this.isAmdGpu = /^(amdgcn|r600)\b/.test(module.targetTriple);
    this.compileUnits = new Set(module.namedMetadata.get('llvm.dbg.cu'));
  }

  /** The id of a list from another context means nothing here. */
  isOwn(list: AttributeList): boolean {
    return list.store === this.attributeStore;
  }

  get hasEnoughErrors(): boolean {
    return this.errorCount >= MAX_PROBLEMS;
  }

  /** Records a caught `Violation`, and throws anything else on. */
  record(caught: unknown): void {
    if (!(caught instanceof Violation)) throw caught;
    const { subject, message, details, isDebugInfo } = caught;
    if ((isDebugInfo ? this.problems.length - this.errorCount : this.errorCount) >= MAX_PROBLEMS) return;
    if (!isDebugInfo) this.errorCount++;
    this.problems.push({ message, subject, fn: this.fn, isDebugInfo, ...details });
  }

  /** Runs checks, and tells whether they all held. */
  attempt(checks: () => void): boolean {
    try {
      checks();
      return true;
    } catch (caught) {
      this.record(caught);
      return false;
    }
  }

  takeProblems(): VerifierProblem[] {
    const problems = this.problems;
    this.problems = [];
    this.errorCount = 0;
    return problems;
  }
}

/** What the checks of one function body share. */
export class BodyState {
  subprogram: MDNode | null = null;
  /** The last location and the last scope found to belong to this function. */
  soundLocation: MDNode | null = null;
  soundScope: MDNode | null = null;
  /** The variable that describes each parameter, by its number. */
  parameterVariables: Map<number, MDNode> | null = null;
  /** The type of every `landingpad` and `resume`. */
  exceptionType: Type | null = null;
  /** For each pad that unwinds to a sibling, that sibling. */
  siblingUnwinds: Map<Instruction, Instruction> | null = null;
  funcletBlocks: Set<BasicBlock> | null = null;
  usesConvergenceTokens = false;
  /** Null until `dominators` is asked for. */
  tree: DominatorTree | null = null;

  constructor(
    readonly shared: ModuleState,
    readonly fn: IRFunction,
    private readonly earlierTree: DominatorTree | null,
  ) {}

  /** Many functions never need it. */
  get dominators(): DominatorTree {
    this.tree ??= this.earlierTree?.graph.isCurrent(this.fn) ? this.earlierTree : new DominatorTree(this.fn);
    return this.tree;
  }
}
