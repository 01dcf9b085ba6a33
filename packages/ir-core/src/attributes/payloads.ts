// The integer payloads of attributes. Each uses LLVM 22's encoding, which is also what bitcode stores.

export enum ModRef {
  None = 0,
  Read = 1,
  Write = 2,
  ReadWrite = 3,
}

export enum MemoryKind {
  Argument,
  Inaccessible,
  Errno,
  Other,
  Target0,
  Target1,
}

/** Indexed by `ModRef`. */
export const modRefKeywords: readonly string[] = ['none', 'read', 'write', 'readwrite'];
/** Indexed by `MemoryKind`. `Other` has no keyword: it is the default within `memory(...)`. */
export const memoryKindKeywords: readonly string[] = [
  'argmem',
  'inaccessiblemem',
  'errnomem',
  '',
  'target_mem0',
  'target_mem1',
];

/** A `ModRef` for each `MemoryKind`, two bits each. `&` intersects effects and `|` unites them. */
export type MemoryEffects = number;

export const NO_MEMORY_EFFECTS: MemoryEffects = 0;
export const READS_ANY_MEMORY: MemoryEffects = 0x555;
export const WRITES_ANY_MEMORY: MemoryEffects = 0xaaa;
export const UNKNOWN_MEMORY_EFFECTS: MemoryEffects = 0xfff;

/** `access` to one kind of memory and none to the rest, or to all memory if no kind is given. */
export function memoryEffectsOf(access: ModRef, kind?: MemoryKind): MemoryEffects {
  return kind === undefined ? access * READS_ANY_MEMORY : access << (2 * kind);
}

/** The access to one kind of memory, or to any if no kind is given. */
export function memoryAccess(effects: MemoryEffects, kind?: MemoryKind): ModRef {
  if (kind !== undefined) return (effects >> (2 * kind)) & 3;
  return (effects & READS_ANY_MEMORY ? ModRef.Read : 0) | (effects & WRITES_ANY_MEMORY ? ModRef.Write : 0);
}

export function withMemoryAccess(effects: MemoryEffects, kind: MemoryKind, access: ModRef): MemoryEffects {
  return (effects & ~(3 << (2 * kind))) | (access << (2 * kind));
}

export function onlyReadsMemory(effects: MemoryEffects): boolean {
  return (effects & WRITES_ANY_MEMORY) === 0;
}

export function onlyWritesMemory(effects: MemoryEffects): boolean {
  return (effects & READS_ANY_MEMORY) === 0;
}

export function onlyAccessesArgumentMemory(effects: MemoryEffects): boolean {
  return (effects & ~3) === 0;
}

export function formatMemoryEffects(effects: MemoryEffects): string {
  const usual = memoryAccess(effects, MemoryKind.Other);
  const parts = usual !== ModRef.None || effects === NO_MEMORY_EFFECTS ? [modRefKeywords[usual]] : [];
  memoryKindKeywords.forEach((keyword, kind) => {
    const access = memoryAccess(effects, kind);
    if (access !== usual) parts.push(`${keyword}: ${modRefKeywords[access]}`);
  });
  return parts.join(', ');
}

/** What may escape of a pointer, as a bit mask. */
export enum Capture {
  None = 0,
  AddressIsNull = 1,
  Address = 3,
  ReadProvenance = 4,
  Provenance = 12,
  All = 15,
}

export const captureKeywords: Readonly<Record<string, Capture>> = {
  none: Capture.None,
  address: Capture.Address,
  address_is_null: Capture.AddressIsNull,
  provenance: Capture.Provenance,
  read_provenance: Capture.ReadProvenance,
};

/** The payload of `captures`: what escapes by other ways than the result, and what escapes through it. */
export function packCaptures(other: Capture, throughResult: Capture = other): number {
  return (other << 4) | throughResult;
}

export function capturedOtherwise(captures: number): Capture {
  return (captures >> 4) & Capture.All;
}

export function capturedThroughResult(captures: number): Capture {
  return captures & Capture.All;
}

/** Names the widest masks first, so `keywords` must list a mask before its parts. */
function maskKeywords(mask: number, keywords: Readonly<Record<string, number>>): string[] {
  const words: string[] = [];
  let left = mask;
  for (const [word, bits] of Object.entries(keywords)) {
    if (bits === 0 || (left & bits) !== bits) continue;
    words.push(word);
    left &= ~bits;
  }
  return words;
}

export function formatCaptures(captures: number): string {
  const format = (components: Capture): string => maskKeywords(components, captureKeywords).join(', ') || 'none';
  const other = capturedOtherwise(captures);
  const result = capturedThroughResult(captures);
  if (other === result) return format(other);
  return `${other === Capture.None ? '' : `${format(other)}, `}ret: ${format(result)}`;
}

/** The bits of `nofpclass` and of `llvm.is.fpclass`. */
export enum FloatClass {
  SignalingNaN = 1,
  QuietNaN = 2,
  NegativeInfinity = 4,
  NegativeNormal = 8,
  NegativeSubnormal = 16,
  NegativeZero = 32,
  PositiveZero = 64,
  PositiveSubnormal = 128,
  PositiveNormal = 256,
  PositiveInfinity = 512,
  NaN = 3,
  Infinity = 516,
  Zero = 96,
  Subnormal = 144,
  Normal = 264,
  All = 1023,
}

export const floatClassKeywords: Readonly<Record<string, FloatClass>> = {
  all: FloatClass.All,
  nan: FloatClass.NaN,
  snan: FloatClass.SignalingNaN,
  qnan: FloatClass.QuietNaN,
  inf: FloatClass.Infinity,
  ninf: FloatClass.NegativeInfinity,
  pinf: FloatClass.PositiveInfinity,
  zero: FloatClass.Zero,
  nzero: FloatClass.NegativeZero,
  pzero: FloatClass.PositiveZero,
  sub: FloatClass.Subnormal,
  nsub: FloatClass.NegativeSubnormal,
  psub: FloatClass.PositiveSubnormal,
  norm: FloatClass.Normal,
  nnorm: FloatClass.NegativeNormal,
  pnorm: FloatClass.PositiveNormal,
};

export function formatFloatClasses(mask: number): string {
  return maskKeywords(mask, floatClassKeywords).join(' ') || 'none';
}

export enum AllocKind {
  Alloc = 1,
  Realloc = 2,
  Free = 4,
  Uninitialized = 8,
  Zeroed = 16,
  Aligned = 32,
}

export const allocKindKeywords: Readonly<Record<string, AllocKind>> = {
  alloc: AllocKind.Alloc,
  realloc: AllocKind.Realloc,
  free: AllocKind.Free,
  uninitialized: AllocKind.Uninitialized,
  zeroed: AllocKind.Zeroed,
  aligned: AllocKind.Aligned,
};

export function formatAllocKind(mask: number): string {
  return maskKeywords(mask, allocKindKeywords).join(',');
}

export enum UnwindTableKind {
  None = 0,
  Sync = 1,
  /** What plain `uwtable` means. */
  Async = 2,
}

const LOW_HALF = 0xffffffffn;

/** The payload of `allocsize`, from the indices of the parameters that give the element size and count. */
export function packAllocSize(sizeParameter: number, countParameter?: number): bigint {
  return (BigInt(sizeParameter) << 32n) | (countParameter === undefined ? LOW_HALF : BigInt(countParameter));
}

export function unpackAllocSize(payload: bigint): [sizeParameter: number, countParameter: number | undefined] {
  const count = payload & LOW_HALF;
  return [Number(payload >> 32n), count === LOW_HALF ? undefined : Number(count)];
}

/** The payload of `vscale_range`. A maximum of 0 means no bound. */
export function packVScaleRange(minimum: number, maximum: number): bigint {
  return (BigInt(minimum) << 32n) | BigInt(maximum);
}

export function unpackVScaleRange(payload: bigint): [minimum: number, maximum: number] {
  return [Number(payload >> 32n), Number(payload & LOW_HALF)];
}
