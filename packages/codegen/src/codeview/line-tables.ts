// CodeView, from which a linker makes a PDB file: each function's name and extent, and the lines of its code. There are
// no types or variables, and inlined code counts as the line of its call.

import {
  ChecksumKind,
  EmissionKind,
  type IRFunction,
  type MDNode,
  MetadataKind,
  type Module,
  textToBytes,
} from '@tsllvm/ir-core';
import {
  associatedSection,
  CommonRelocation,
  type Label,
  NO_LABEL,
  PRIVATE_PREFIX,
  type SectionSpec,
  type Streamer,
} from '@tsllvm/object';
import type { DebugWriter, FunctionDebugWriter } from '../emit/debug-writer.ts';

const SIGNATURE = 4;
const IS_STATEMENT = 2 ** 31;
const LAST_LINE = 0xf0_0000 - 1;
const LONGEST_NAME = 0xf000;
const CPU_X64 = 0xd0;
const LANGUAGE_CPLUSPLUS = 1;
const CHECKSUM_KINDS: Readonly<Record<number, number>> = {
  [ChecksumKind.MD5]: 1,
  [ChecksumKind.SHA1]: 2,
  [ChecksumKind.SHA256]: 3,
};

// biome-ignore format: a table
enum Subsection { Symbols = 0xf1, Lines, Strings, Checksums }
// biome-ignore format: a table
enum S { END = 0x0006, OBJNAME = 0x1101, LPROC32 = 0x110f, GPROC32 = 0x1110, COMPILE3 = 0x113c }

interface Row {
  readonly label: string;
  readonly file: MDNode;
  readonly line: number;
}

class FunctionLines implements FunctionDebugWriter {
  readonly rows: Row[] = [];
  endLabel = '';
  private labelCount = 0;

  constructor(
    private readonly out: Streamer,
    private readonly index: number,
    readonly subprogram: MDNode,
    readonly isLocal: boolean,
    /** The comdat that the code is in, or the empty string. */
    readonly group: string,
  ) {}

  private mark(): string {
    const name = `${PRIVATE_PREFIX}line${this.index}_${this.labelCount++}`;
    this.out.bind(this.out.symbol(name));
    return name;
  }

  begin(): void {
    const { file, unit, scopeLine, line } = this.subprogram;
    this.rows.push({ label: this.mark(), file: file ?? unit!.file!, line: Math.min(scopeLine || line, LAST_LINE) });
  }

  setLocation(innermost: MDNode): void {
    let location = innermost;
    while (location.inlinedAt !== null) location = location.inlinedAt;
    const last = this.rows.at(-1)!;
    const [{ line }, file] = [location, location.scope!.file ?? last.file];
    if (line > 0 && line <= LAST_LINE && (line !== last.line || file !== last.file))
      this.rows.push({ label: this.mark(), file, line });
  }

  endPrologue(): void {}

  addStackVariable(): void {}

  end(): void {
    this.endLabel = this.mark();
  }
}

function pathOf({ directory, filename }: MDNode): string {
  if (directory === '' || /^([\\/]|[A-Za-z]:)/.test(filename)) return filename;
  return `${directory}${directory.startsWith('/') ? '/' : '\\'}${filename}`;
}

function qualifiedName(subprogram: MDNode): string {
  const names = [subprogram.name || subprogram.linkageName];
  for (let { scope } = subprogram; scope?.name; scope = scope.scope) names.unshift(scope.name);
  return names.join('::');
}

export class CodeViewLines implements DebugWriter {
  private readonly functions: FunctionLines[] = [];
  /** By path: each file, and where its entry is among the checksums. */
  private readonly files = new Map<
    string,
    { readonly checksum: Uint8Array; readonly kind: number; readonly offset: number }
  >();
  private checksumsSize = 0;

  constructor(
    private readonly module: Module,
    private readonly out: Streamer,
    /** Whether the records of a comdat can go in a section that is dropped with it. */
    private readonly canAssociate: boolean,
  ) {}

  begin(): void {}

  beginFunction(fn: IRFunction, index: number, { group }: SectionSpec): FunctionDebugWriter | undefined {
    const subprogram = fn.getMetadata(MetadataKind.Dbg);
    if (!subprogram?.unit || subprogram.unit.emissionKind === EmissionKind.NoDebug) return undefined;
    this.functions.push(
      new FunctionLines(this.out, index, subprogram, fn.hasLocalLinkage, this.canAssociate ? group : ''),
    );
    return this.functions.at(-1);
  }

  private fileOffset(file: MDNode): number {
    const path = pathOf(file);
    if (!this.files.has(path)) {
      const kind = CHECKSUM_KINDS[file.checksumKind] ?? 0;
      const checksum = Uint8Array.from((kind && file.checksum.match(/../g)) || [], (pair) => Number.parseInt(pair, 16));
      this.files.set(path, { checksum, kind, offset: this.checksumsSize });
      this.checksumsSize += (6 + checksum.length + 3) & -4;
    }
    return this.files.get(path)!.offset;
  }

  /** Writes the length of what `writeContents` writes, and then that. */
  private withLength(size: number, writeContents: () => void): void {
    const { out } = this;
    const [start, end] = [out.newLabel('tmp'), out.newLabel('tmp')];
    out.value(size, end, start, 0, 0);
    out.bind(start);
    writeContents();
    out.bind(end);
  }

  private subsection(kind: Subsection, writeContents: () => void): void {
    this.out.integer(4, kind);
    this.withLength(4, writeContents);
    this.out.align(4);
  }

  private record(kind: S, name: string | null, writeFields: () => void): void {
    const { out } = this;
    this.withLength(2, () => {
      out.integer(2, kind);
      writeFields();
      if (name !== null) out.bytes(Uint8Array.of(...textToBytes(name).subarray(0, LONGEST_NAME), 0));
      out.align(4);
    });
  }

  private address(label: Label): void {
    this.out.value(4, label, NO_LABEL, 0, CommonRelocation.SectionRelative32);
    this.out.value(2, label, NO_LABEL, 0, CommonRelocation.SectionIndex16);
  }

  private emitFunction({ rows, endLabel, subprogram, isLocal }: FunctionLines): void {
    const { out } = this;
    const start = out.symbol(rows[0].label);
    const distance = (label: string): void => out.value(4, out.symbol(label), start, 0, 0);
    this.subsection(Subsection.Symbols, () => {
      this.record(isLocal ? S.LPROC32 : S.GPROC32, qualifiedName(subprogram), () => {
        // The linker fills in three links. After the size come the ends of the body, and the type.
        out.zeros(12);
        distance(endLabel);
        out.zeros(12);
        this.address(start);
        out.integer(1, 0);
      });
      this.record(S.END, null, () => {});
    });
    this.subsection(Subsection.Lines, () => {
      this.address(start);
      out.integer(2, 0);
      distance(endLabel);
      for (let first = 0, end = 0; first < rows.length; first = end) {
        while (end < rows.length && rows[end].file === rows[first].file) end++;
        for (const word of [this.fileOffset(rows[first].file), end - first, 12 + 8 * (end - first)])
          out.integer(4, word);
        for (const { label, line } of rows.slice(first, end)) {
          distance(label);
          out.integer(4, IS_STATEMENT + line);
        }
      }
    });
  }

  emit(): void {
    const { out, module } = this;
    const entered = new Set<string>();
    const enter = (group: string): void => {
      const section = out.format.section('.debug$S');
      out.switchSection(group === '' ? section : associatedSection(section, group));
      out.align(4);
      if (!entered.has(group)) out.integer(4, SIGNATURE);
      entered.add(group);
    };
    enter('');
    this.subsection(Subsection.Symbols, () => {
      this.record(S.OBJNAME, '', () => out.integer(4, 0));
      this.record(S.COMPILE3, module.namedMetadata.get('llvm.dbg.cu')![0].producer, () => {
        out.integer(4, LANGUAGE_CPLUSPLUS);
        // The versions of the front and back ends. Microsoft's tools refuse a back end before 8.
        for (const word of [CPU_X64, 0, 0, 0, 0, 22_000, 0, 0, 0]) out.integer(2, word);
      });
    });
    for (const fn of this.functions) {
      enter(fn.group);
      this.emitFunction(fn);
    }
    enter('');
    const paths = [...this.files.keys()].map((path) => textToBytes(`${path}\0`));
    this.subsection(Subsection.Checksums, () => {
      let nameOffset = 1;
      for (const [index, { checksum, kind }] of [...this.files.values()].entries()) {
        out.integer(4, nameOffset);
        out.bytes(Uint8Array.of(checksum.length, kind, ...checksum));
        out.align(4);
        nameOffset += paths[index].length;
      }
    });
    this.subsection(Subsection.Strings, () => {
      out.integer(1, 0);
      for (const path of paths) out.bytes(path);
    });
  }
}
