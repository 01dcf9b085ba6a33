// What a JIT needs for a backtrace, without the cost of DWARF: a list of addresses, each of 8 bytes and followed by a
// zero-terminated text, which holds until the next address. The text has a line for each function, innermost first.

import { type IRFunction, MDKind, type MDNode, textToBytes } from '@tsllvm/ir-core';
import { type Label, NO_LABEL, SectionFlag, SectionType, type Streamer, sectionSpec } from '@tsllvm/object';

export const LOCATION_SECTION = '.tsllvm.locations';

function functionName({ scope }: MDNode): string {
  let subprogram = scope!;
  while (subprogram.kind !== MDKind.DISubprogram && subprogram.scope) subprogram = subprogram.scope;
  return subprogram.linkageName || subprogram.name || '?';
}

function describe(location: MDNode, fn: IRFunction): string {
  const lines: string[] = [];
  for (let at: MDNode | null = location; at; at = at.inlinedAt) {
    const place = `${at.scope?.file?.filename ?? ''}:${at.line}${at.column ? `:${at.column}` : ''}`;
    lines.push(`${at.inlinedAt ? functionName(at) : fn.name}${at.line ? ` (${place})` : ''}`);
  }
  return lines.join('\n');
}

/** The locations of one function. */
export class LocationList {
  private readonly entries: { readonly label: Label; readonly location: MDNode }[] = [];

  constructor(
    private readonly out: Streamer,
    private readonly fn: IRFunction,
  ) {}

  add(location: MDNode): void {
    if (location === this.entries.at(-1)?.location) return;
    const label = this.out.newLabel();
    this.out.bind(label);
    this.entries.push({ label, location });
  }

  emit(): void {
    const { out } = this;
    out.switchSection(sectionSpec(LOCATION_SECTION, SectionType.ProgramBits, SectionFlag.None));
    for (const { label, location } of this.entries) {
      out.value(8, label, NO_LABEL, 0, 0);
      out.bytes(textToBytes(`${describe(location, this.fn)}\0`));
    }
  }
}
