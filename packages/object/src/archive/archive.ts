// Reads and writes `ar` archives. Writes the GNU format; also reads BSD's long names, which macOS uses.

import { bytesToText, DiagnosticError, textToBytes } from '@tsllvm/ir-core';
import { exportedNames } from './symbols.ts';

export interface ArchiveMember {
  readonly name: string;
  readonly data: Uint8Array;
  /** Seconds since 1970. This and the owner default to 0 and the mode to 0644, which keeps output reproducible. */
  readonly time?: number;
  readonly userId?: number;
  readonly groupId?: number;
  readonly mode?: number;
}

export interface WriteArchiveOptions {
  /** Whether to write the index of symbols that linkers search. By default true. */
  readonly index?: boolean;
}

const MAGIC = '!<arch>\n';
const THIN_MAGIC = '!<thin>\n';
const HEADER_SIZE = 60;
const HEADER_END = '`\n';
const NEWLINE = 10;
const INDEX_NAME = /^(\/|\/SYM64\/|\/<ECSYMBOLS>\/|__\.SYMDEF(_64)?( SORTED)?)$/;

const magicOf = (bytes: Uint8Array): string => bytesToText(bytes, 0, Math.min(MAGIC.length, bytes.length));

export function isArchive(bytes: Uint8Array): boolean {
  const magic = magicOf(bytes);
  return magic === MAGIC || magic === THIN_MAGIC;
}

/** The members of an archive, in order and without its index. Their data are views of `bytes`. */
export function readArchive(bytes: Uint8Array, fileName?: string): ArchiveMember[] {
  let at = MAGIC.length;
  function fail(message: string): never {
    throw new DiagnosticError({ severity: 'error', file: fileName, message });
  }
  function corrupt(problem: string): never {
    fail(`malformed archive: the member at offset ${at} ${problem}`);
  }
  const field = (start: number, size: number): string => bytesToText(bytes, at + start, at + start + size).trimEnd();
  const numeric = (start: number, size: number, radix: number): number => {
    const digits = field(start, size);
    if (!/^\d*$/.test(digits)) corrupt('has a header field that is not a number');
    return Number.parseInt(digits, radix) || 0;
  };

  if (magicOf(bytes) === THIN_MAGIC) fail('thin archives are not supported; create the archive without the T modifier');
  if (magicOf(bytes) !== MAGIC) fail('the file is not an archive');
  const members: ArchiveMember[] = [];
  let longNames = bytes.subarray(0, 0);
  while (at < bytes.length) {
    if (at + HEADER_SIZE > bytes.length) corrupt('has a truncated header');
    if (bytesToText(bytes, at + 58, at + HEADER_SIZE) !== HEADER_END) corrupt('has no valid header');
    const size = numeric(48, 10, 10);
    if (at + HEADER_SIZE + size > bytes.length) corrupt('runs past the end of the file');
    let data = bytes.subarray(at + HEADER_SIZE, at + HEADER_SIZE + size);
    let name = field(0, 16);
    if (name === '//') longNames = data;
    else {
      if (/^\/\d+$/.test(name)) {
        const start = Number(name.slice(1));
        const end = longNames.indexOf(NEWLINE, start);
        if (end < 0) corrupt('has a name outside the table of names');
        name = bytesToText(longNames, start, end).replace(/\/$/, '');
      } else if (/^#1\/\d+$/.test(name)) {
        const length = Number(name.slice(3));
        if (length > size) corrupt('has a name longer than itself');
        name = bytesToText(data, 0, length).split('\0', 1)[0];
        data = data.subarray(length);
      } else if (!INDEX_NAME.test(name)) name = name.replace(/\/$/, '');
      if (!INDEX_NAME.test(name)) {
        const [time, userId, groupId] = [numeric(16, 12, 10), numeric(28, 6, 10), numeric(34, 6, 10)];
        members.push({ name, data, time, userId, groupId, mode: numeric(40, 8, 8) });
      }
    }
    at += HEADER_SIZE + size + (size & 1);
  }
  return members;
}

interface RawMember {
  /** What stands in the header's name field. */
  readonly label: string;
  /** The time, owner, group and mode fields. */
  readonly details: string;
  readonly data: Uint8Array;
}

function formatDetails(time: number, userId: number, groupId: number, mode: number): string {
  const owner = (id: number): string => String(id % 1_000_000).padEnd(6);
  return String(time).padEnd(12) + owner(userId) + owner(groupId) + mode.toString(8).padEnd(8);
}

const storedSize = ({ data }: RawMember): number => HEADER_SIZE + data.length + (data.length & 1);

/** The index: a count, the offset of each symbol's member, and the names. `start` leaves out the index itself. */
function buildIndex(symbols: readonly (readonly string[])[], members: readonly RawMember[], start: number): RawMember {
  const all = symbols.flat();
  const names = textToBytes(all.map((name) => `${name}\0`).join(''));
  const namesStart = 4 + all.length * 4;
  // GNU ld refuses an index with no name table at all, so an empty one gets a word of padding.
  const data = new Uint8Array(namesStart + (all.length === 0 ? 4 : names.length + (names.length & 1)));
  const index = { label: '/', details: formatDetails(0, 0, 0, 0), data };
  const view = new DataView(data.buffer);
  view.setUint32(0, all.length);
  data.set(names, namesStart);
  let offset = start + storedSize(index);
  let slot = 4;
  for (const [position, member] of members.entries()) {
    if (offset >= 2 ** 32) throw new DiagnosticError('an archive with a symbol index is limited to 4 GiB');
    for (const end = slot + symbols[position].length * 4; slot < end; slot += 4) view.setUint32(slot, offset);
    offset += storedSize(member);
  }
  return index;
}

export function writeArchive(members: readonly ArchiveMember[], options: WriteArchiveOptions = {}): Uint8Array {
  let longNames = '';
  let longNamesSize = 0;
  const stored = members.map(({ name, data, time = 0, userId = 0, groupId = 0, mode = 0o644 }): RawMember => {
    if (name === '' || name.includes('\n'))
      throw new DiagnosticError(`an archive cannot hold a member named '${name}'`);
    const size = textToBytes(name).length;
    let label = `${name}/`;
    if (size > 15 || name.includes('/')) {
      label = `/${longNamesSize}`;
      longNames += `${name}/\n`;
      longNamesSize += size + 2;
    }
    return { label, details: formatDetails(time, userId, groupId, mode), data };
  });
  const tables: RawMember[] = [];
  if (longNames !== '') {
    tables.push({ label: '//', details: '', data: textToBytes(longNames + '\n'.repeat(longNamesSize & 1)) });
  }
  const symbols = members.map((member) => (options.index === false ? undefined : exportedNames(member)));
  if (symbols.some((names) => names !== undefined)) {
    const start = MAGIC.length + (tables.length > 0 ? storedSize(tables[0]) : 0);
    const defined = symbols.map((names) => names ?? []);
    tables.unshift(buildIndex(defined, stored, start));
  }

  const all = [...tables, ...stored];
  const bytes = new Uint8Array(all.reduce((size, member) => size + storedSize(member), MAGIC.length));
  bytes.set(textToBytes(MAGIC));
  let at = MAGIC.length;
  for (const member of all) {
    const { label, details, data } = member;
    bytes.set(textToBytes(' '.repeat(16) + details.padEnd(32) + String(data.length).padEnd(10) + HEADER_END), at);
    bytes.set(textToBytes(label), at);
    bytes.set(data, at + HEADER_SIZE);
    at += storedSize(member);
    if (data.length & 1) bytes[at - 1] = NEWLINE;
  }
  return bytes;
}
