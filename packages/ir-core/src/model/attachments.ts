import type { MDNode } from '../metadata/index.ts';

export interface Attachment {
  /** A `MetadataKind`, or an id from the context's metadata store. */
  readonly kind: number;
  readonly node: MDNode;
}

/** Sorted by kind, and never changed in place, so that copies of an instruction can share one. */
export type Attachments = readonly Attachment[];

export const NO_ATTACHMENTS: Attachments = [];

export function findAttachment(attachments: Attachments, kind: number): MDNode | null {
  for (let index = 0; index < attachments.length; index++) {
    if (attachments[index].kind === kind) return attachments[index].node;
  }
  return null;
}

function addAttachment(attachments: Attachments, kind: number, node: MDNode): Attachments {
  if (attachments.length === 0) {
    // Most instructions with metadata have one tag, which thousands of others have too.
    if (node.soleAttachment === null || node.soleAttachment[0].kind !== kind) node.soleAttachment = [{ kind, node }];
    return node.soleAttachment;
  }
  return attachments.toSpliced(attachments.findLastIndex((other) => other.kind <= kind) + 1, 0, { kind, node });
}

export function replaceAttachment(attachments: Attachments, kind: number, node: MDNode | null): Attachments {
  const rest =
    findAttachment(attachments, kind) === null ? attachments : attachments.filter((other) => other.kind !== kind);
  return node === null ? rest : addAttachment(rest, kind, node);
}
