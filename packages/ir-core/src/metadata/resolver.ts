import type { Scalar } from './fields.ts';
import { MDNode, type Metadata, Storage } from './metadata.ts';
import { MDKind, type NodeKind } from './schema.ts';
import { type MetadataStore, NONE, type Operands } from './store.ts';

/** What a reference taken before `MetadataResolver.resolve` has come to mean. */
export function resolved<T extends Metadata | null>(metadata: T): T {
  let current: Metadata | null = metadata;
  while (current !== null && current.kind >= MDKind.Tuple && (current as MDNode).storage === Storage.Replaced) {
    current = (current as MDNode).link;
  }
  return current as T;
}

function isUnresolved(metadata: Metadata | null): metadata is MDNode {
  return metadata !== null && metadata.kind >= MDKind.Tuple && (metadata as MDNode).storage >= Storage.Temporary;
}

/**
 * Builds a graph whose nodes may be used before they are defined. A placeholder is filled in where it stands, so
 * references to it stay good unless it proves equal to another node, which is rare in what compilers write.
 */
export class MetadataResolver {
  /** Nodes that were placeholders or had unresolved operands. */
  private waiting: MDNode[] = [];
  private hasReplaced = false;

  constructor(private readonly store: MetadataStore) {}

  placeholder(): MDNode {
    return new MDNode(this.store.idCount++, MDKind.Tuple, Storage.Temporary, NONE, NONE);
  }

  /** Makes a node, in `placeholder` if there is one. Its operands may be placeholders. */
  define(
    placeholder: MDNode | null,
    kind: NodeKind,
    isDistinct: boolean,
    operands: Operands,
    scalars: readonly Scalar[],
  ): MDNode {
    let isReady = true;
    for (let index = 0; isReady && index < operands.length; index++) isReady = !isUnresolved(operands[index]);
    if (placeholder === null && isReady && !isDistinct) return this.store.uniqued(kind, operands, scalars);
    const node = placeholder ?? this.placeholder();
    node.kind = kind;
    node.operands = operands;
    node.scalars = scalars;
    node.storage = isDistinct ? Storage.Distinct : Storage.Pending;
    if (!isReady) this.waiting.push(node);
    else if (!isDistinct) return this.unique(node);
    return node;
  }

  /** Makes a placeholder stand for metadata that exists already. */
  replace(placeholder: MDNode, metadata: Metadata | null): void {
    placeholder.storage = Storage.Replaced;
    placeholder.link = metadata;
    this.hasReplaced = true;
  }

  /**
   * Uniques the nodes defined so far. Returns whether any node was replaced: if so, the caller must pass each
   * reference that it keeps outside metadata through `resolved`.
   */
  resolve(): boolean {
    const { waiting } = this;
    for (let index = 0; index < waiting.length; index++) {
      if (waiting[index].storage === Storage.Pending) this.uniqueFrom(waiting[index]);
    }
    const { hasReplaced } = this;
    if (hasReplaced) {
      for (const node of waiting) {
        for (let index = 0; index < node.operands.length; index++) {
          this.store.setOperand(node, index, resolved(node.operands[index]));
        }
      }
    }
    this.waiting = [];
    this.hasReplaced = false;
    return hasReplaced;
  }

  /** Uniques the pending nodes that `root` reaches, operands first. A pending node's `hash` counts its progress. */
  private uniqueFrom(root: MDNode): void {
    const stack = [root];
    root.hash = 1;
    while (stack.length > 0) {
      const node = stack[stack.length - 1];
      const operands = node.operands as (Metadata | null)[];
      if (node.hash <= operands.length) {
        const operand = operands[node.hash++ - 1];
        if (isUnresolved(operand) && operand.storage === Storage.Pending && operand.hash === 0) {
          operand.hash = 1;
          stack.push(operand);
        }
        continue;
      }
      stack.pop();
      if (this.hasReplaced)
        for (let index = 0; index < operands.length; index++) operands[index] = resolved(operands[index]);
      // As in LLVM, a node that is its own operand is distinct.
      if (operands.includes(node)) node.storage = Storage.Distinct;
      else this.unique(node);
    }
  }

  private unique(node: MDNode): MDNode {
    const canonical = this.store.intern(node);
    if (canonical !== node) this.replace(node, canonical);
    return canonical;
  }
}
