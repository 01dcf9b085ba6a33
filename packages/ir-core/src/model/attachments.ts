import type { MDNode } from '../metadata/index.ts';
import { emptyObjectArray } from '../support/arrays.ts';

export interface Attachment {
  /** A `MetadataKind`, or an id from the context's metadata store. */
  readonly kind: number;
  readonly node: MDNode;
}

/** Sorted by kind, and never changed in place, so that copies of an instruction can share one. */
export type Attachments = readonly Attachment[];

export const NO_ATTACHMENTS: Attachments = /* @__PURE__ */ emptyObjectArray();

export function findAttachment(attachments: Attachments, kind: number): MDNode | null {
  for (let index = 0; index < attachments.length; index++) {
    if (attachments[index].kind === kind) return attachments[index].node;
  }
  return null;
}

export function replaceAttachment(attachments: Attachments, kind: number, node: MDNode | null): Attachments {
  if (attachments.length > 0) return replaceAmong(attachments, kind, node);
  if (node === null) return attachments;
  // Most instructions with metadata have one tag, which thousands of others have too.
  if (node.soleAttachment === null || node.soleAttachment[0].kind !== kind) node.soleAttachment = [{ kind, node }];
  return node.soleAttachment;
}

function replaceAmong(attachments: Attachments, kind: number, node: MDNode | null): Attachments {
  if (node === null && findAttachment(attachments, kind) === null) return attachments;
  if (node !== null && attachments.length === 1 && attachments[0].kind < kind) return [attachments[0], { kind, node }];
  const result = emptyObjectArray<Attachment>();
  for (const other of attachments) if (other.kind < kind) result.push(other);
  if (node !== null) result.push({ kind, node });
  for (const other of attachments) if (other.kind > kind) result.push(other);
  // `push` has made room for many more.
  return result.slice();
}
