import { bytesToText, DiagnosticError } from '@tsllvm/ir-core';

/** Little-endian access to an object file, in which anything out of bounds is a diagnostic. */
export class FileReader {
  constructor(
    private readonly bytes: Uint8Array,
    private readonly fileName: string,
    private readonly format: string,
  ) {}

  fail(message: string): never {
    throw new DiagnosticError({ severity: 'error', file: this.fileName, message });
  }

  check(holds: boolean, what: string): void {
    if (!holds) this.fail(`malformed ${this.format} object: invalid ${what}`);
  }

  /** A copy. */
  slice(start: number, size: number): Uint8Array {
    this.check(start >= 0 && size >= 0 && start + size <= this.bytes.length, 'file offset');
    return new Uint8Array(this.bytes.subarray(start, start + size));
  }

  view(start: number, size: number): DataView {
    return new DataView(this.slice(start, size).buffer);
  }

  records(start: number, count: number, size: number): DataView[] {
    const { buffer } = this.slice(start, count * size);
    return Array.from({ length: count }, (_, index) => new DataView(buffer, index * size, size));
  }

  /** The zero-terminated string at an offset in the file. */
  string(start: number): string {
    const end = this.bytes.indexOf(0, start);
    this.check(end >= 0, 'string offset');
    return bytesToText(this.bytes, start, end);
  }
}

/** A name that is padded with zeros, or fills its field. */
export function fixedName(record: DataView, offset: number, size: number): string {
  const bytes = new Uint8Array(record.buffer, record.byteOffset + offset, size);
  return bytesToText(bytes, 0, bytes.includes(0) ? bytes.indexOf(0) : size);
}

/** Takes the signed addend out of a field of four or eight bytes, which is left zero. */
export function takeAddend(bytes: Uint8Array, offset: number, size: number): bigint {
  const view = new DataView(bytes.buffer, bytes.byteOffset + offset, size);
  const value = size === 8 ? view.getBigInt64(0, true) : BigInt(view.getInt32(0, true));
  bytes.fill(0, offset, offset + size);
  return value;
}

export function narrowAddend(addend: bigint): number | bigint {
  return Number.isSafeInteger(Number(addend)) ? Number(addend) : addend;
}
