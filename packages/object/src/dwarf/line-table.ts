// Writes `.debug_line`, as an assembler does from `.file` and `.loc` directives.

import { ByteWriter, storeInteger } from '../byte-writer.ts';
import type { Piece } from '../streamers/fragment.ts';
import { LineFlag, type SourceFile } from '../streamers/streamer.ts';

// biome-ignore format: a table
enum DW_LNS {
  extended = 0, advance_pc = 2, advance_line = 3, set_file = 4, set_column = 5, negate_stmt = 6,
  set_prologue_end = 10, set_epilogue_begin = 11,
}

const END_SEQUENCE = 1;
const SET_ADDRESS = 2;
const LINE_BASE = -5;
const LINE_RANGE = 14;
const OPERAND_COUNTS = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];
const OPCODE_BASE = OPERAND_COUNTS.length + 1;
/** Columns of the version 5 tables, as a content type and a form each. */
const PATH_COLUMN = [1, 0x08];
const DIRECTORY_COLUMN = [2, 0x0f];
const MD5_COLUMN = [5, 0x1e];

export class LineTable<Place> {
  private readonly writer = new ByteWriter();
  /** The 8-byte addresses that need relocations. */
  readonly addresses: { offset: number; target: Place }[] = [];

  /** The table is of version 5 if there is a file 0, else of version 4. */
  constructor(files: readonly (SourceFile | undefined)[]) {
    const { writer } = this;
    const root = files[0];
    writer.integer(4, 0);
    writer.append(root ? [5, 0, 8, 0] : [4, 0]);
    writer.integer(4, 0);
    const headerStart = writer.length;
    writer.append([1, 1, 1, LINE_BASE, LINE_RANGE, OPCODE_BASE, ...OPERAND_COUNTS]);

    const listed = Array.from(root ? files : files.slice(1), (file) => file ?? { directory: '', name: '?', md5: '' });
    const directories = new Map([[root?.directory ?? '', 0]]);
    for (const { directory } of listed) {
      if (directory !== '' && !directories.has(directory)) directories.set(directory, directories.size);
    }
    if (root) this.describeFiles(listed, directories);
    else this.listFiles(listed, directories);
    storeInteger(writer.bytes, headerStart - 4, 4, writer.length - headerStart);
  }

  private describeFiles(files: SourceFile[], directories: Map<string, number>): void {
    const { writer } = this;
    const hasChecksums = files.every(({ md5 }) => md5 !== '');
    writer.append([1, ...PATH_COLUMN]);
    writer.uleb(directories.size);
    for (const directory of directories.keys()) writer.string(directory);
    writer.append([hasChecksums ? 3 : 2, ...PATH_COLUMN, ...DIRECTORY_COLUMN, ...(hasChecksums ? MD5_COLUMN : [])]);
    writer.uleb(files.length);
    for (const { directory, name, md5 } of files) {
      writer.string(name);
      writer.uleb(directories.get(directory) ?? 0);
      if (hasChecksums) writer.append(md5.match(/../g)!.map((pair) => Number.parseInt(pair, 16)));
    }
  }

  private listFiles(files: SourceFile[], directories: Map<string, number>): void {
    const { writer } = this;
    for (const directory of directories.keys()) if (directory !== '') writer.string(directory);
    writer.byte(0);
    for (const { directory, name } of files) {
      writer.string(name);
      writer.uleb(directories.get(directory)!);
      // The time and the size are unknown.
      writer.integer(2, 0);
    }
    writer.byte(0);
  }

  /** Adds the rows of one piece, which starts at `start`, as a sequence. */
  add({ lines, size }: Piece, start: Place): void {
    const { writer } = this;
    writer.append([DW_LNS.extended, 9, SET_ADDRESS]);
    this.addresses.push({ offset: writer.length, target: start });
    writer.integer(8, 0);
    let [address, file, line, column, isStatement] = [0, 1, 1, 0, true];
    for (let at = 0; at < lines.length; at += 5) {
      const flags = lines[at + 4];
      if (lines[at + 1] !== file) this.operation(DW_LNS.set_file, lines[at + 1]);
      if (lines[at + 3] !== column) this.operation(DW_LNS.set_column, lines[at + 3]);
      if (((flags & LineFlag.IsStatement) !== 0) !== isStatement) writer.byte(DW_LNS.negate_stmt);
      if (flags & LineFlag.PrologueEnd) writer.byte(DW_LNS.set_prologue_end);
      if (flags & LineFlag.EpilogueBegin) writer.byte(DW_LNS.set_epilogue_begin);
      this.row(lines[at] - address, lines[at + 2] - line);
      address = lines[at];
      file = lines[at + 1];
      line = lines[at + 2];
      column = lines[at + 3];
      isStatement = (flags & LineFlag.IsStatement) !== 0;
    }
    this.operation(DW_LNS.advance_pc, size - address);
    writer.append([DW_LNS.extended, 1, END_SEQUENCE]);
  }

  private operation(opcode: DW_LNS, operand: number): void {
    this.writer.byte(opcode);
    this.writer.uleb(operand);
  }

  private row(addressStep: number, lineStep: number): void {
    const isSmallStep = lineStep >= LINE_BASE && lineStep < LINE_BASE + LINE_RANGE;
    if (!isSmallStep) {
      this.writer.byte(DW_LNS.advance_line);
      this.writer.sleb(lineStep);
    }
    const opcode = OPCODE_BASE + (isSmallStep ? lineStep : 0) - LINE_BASE;
    const withAddress = opcode + addressStep * LINE_RANGE;
    if (withAddress > 0xff) this.operation(DW_LNS.advance_pc, addressStep);
    this.writer.byte(withAddress > 0xff ? opcode : withAddress);
  }

  finish(): Uint8Array {
    storeInteger(this.writer.bytes, 0, 4, this.writer.length - 4);
    return this.writer.view();
  }
}
