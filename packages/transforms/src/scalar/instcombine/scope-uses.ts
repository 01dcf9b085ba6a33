import {
  type CallInst,
  type IRFunction,
  isNode,
  type MDNode,
  type Metadata,
  type MetadataAsValue,
  MetadataKind,
} from '@tsllvm/ir-core';

/** The alias scopes that a function's accesses name. One that is not both entered and excluded says nothing. */
export class ScopeUses {
  private readonly entered = new Set<Metadata | null>();
  private readonly excluded = new Set<Metadata | null>();

  constructor(fn: IRFunction) {
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (instruction.attachments.length === 0) continue;
        addScopes(this.entered, instruction.getMetadata(MetadataKind.AliasScope));
        addScopes(this.excluded, instruction.getMetadata(MetadataKind.NoAlias));
      }
    }
  }

  isNeeded(declaration: CallInst): boolean {
    const list = (declaration.operand(0) as MetadataAsValue).metadata;
    return isNode(list) && list.operands.some((scope) => this.entered.has(scope) && this.excluded.has(scope));
  }
}

/** The set holds the lists that it has seen too. */
function addScopes(scopes: Set<Metadata | null>, list: MDNode | null): void {
  if (list === null || scopes.has(list)) return;
  scopes.add(list);
  for (const scope of list.operands) scopes.add(scope);
}
