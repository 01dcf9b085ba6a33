import { alignUp, type Executor, Protection } from '../executor/executor.ts';

/** Anything within a region can reach anything else in it with a 32-bit displacement. */
export const REGION_SIZE: number = 3 * 2 ** 28;
/** What a region has beyond the allocation that it was made for, for code that is compiled later. */
const REGION_SLACK = 2 ** 28;
/**
 * The first region ends at 2 GiB if it can, so that objects that are not position-independent work too. It starts
 * well above 1 GiB, because Linux puts Node's heap at random anywhere up to there.
 */
const LOW_ADDRESS = 2 ** 31 - REGION_SIZE;
const POOL_CHUNK_SIZE = 1 << 20;

interface Range {
  start: number;
  end: number;
}

interface Region extends Readonly<Range> {
  /** In address order, and never adjacent. */
  readonly free: Range[];
}

export interface Pages extends Readonly<Range> {
  readonly region: Region;
}

const overlap = (a: Range, b: Range): boolean => a.start < b.end && b.start < a.end;

function takeFirstFit(region: Region, size: number, alignment: number): Pages | undefined {
  const index = region.free.findIndex(({ start, end }) => alignUp(start, alignment) + size <= end);
  if (index < 0) return undefined;
  const hole = region.free[index];
  const start = alignUp(hole.start, alignment);
  const rest = [
    { start: hole.start, end: start },
    { start: start + size, end: hole.end },
  ];
  region.free.splice(index, 1, ...rest.filter((range) => range.start < range.end));
  return { region, start, end: start + size };
}

/** Hands out reserved pages from a few large regions, which keeps a JIT's modules near each other. */
export class PageAllocator {
  private readonly regions: Region[] = [];

  /** Addresses that JavaScript has views of, and what waits for those to go. */
  private readonly pins = new Set<Range>();
  private readonly postponed: Pages[] = [];
  private isClosed = false;

  constructor(
    private readonly executor: Executor,
    private readonly wantsLowAddresses: boolean,
  ) {}

  allocate(bytes: number, alignment: number, near?: Pages): Pages {
    const size = alignUp(Math.max(bytes, 1), this.executor.pageSize);
    for (const region of near ? [near.region, ...this.regions] : this.regions) {
      const pages = takeFirstFit(region, size, alignment);
      if (pages) return pages;
    }
    const length = Math.max(REGION_SIZE, alignUp(size + alignment, this.executor.pageSize) + REGION_SLACK);
    const start = this.executor.reserve(length, this.wantsLowAddresses ? LOW_ADDRESS : 0);
    const region = { start, end: start + length, free: [{ start, end: start + length }] };
    this.regions.push(region);
    return takeFirstFit(region, size, alignment)!;
  }

  /** Keeps any of our pages in this range from being freed. Returns what undoes that. */
  pin(start: number, size: number): () => void {
    const pin = { start, end: start + size };
    if (this.regions.some((region) => overlap(region, pin))) this.pins.add(pin);
    return () => {
      if (!this.pins.delete(pin)) return;
      if (this.isClosed) this.releaseAll();
      else for (const pages of this.postponed.splice(0)) this.free(pages);
    };
  }

  free(pages: Pages): void {
    if ([...this.pins].some((pin) => overlap(pin, pages))) {
      this.postponed.push(pages);
      return;
    }
    const { start, end } = pages;
    const { free } = pages.region;
    this.executor.decommit(start, end - start);
    const found = free.findIndex((range) => range.start >= end);
    const next = found < 0 ? free.length : found;
    const first = free[next - 1]?.end === start ? next - 1 : next;
    const last = free[next]?.start === end ? next + 1 : next;
    const merged = { start: first < next ? free[first].start : start, end: last > next ? free[next].end : end };
    free.splice(first, last - first, merged);
  }

  releaseAll(): void {
    this.isClosed = true;
    if (this.pins.size > 0) return;
    for (const { start, end } of this.regions.splice(0)) this.executor.release(start, end - start);
  }
}

/** Packs the small pieces of lazily compiled functions into pages of one protection, shared if the system allows. */
export class Pool {
  private next = 0;
  private end = 0;
  private readonly sharesPages: boolean;

  constructor(
    private readonly executor: Executor,
    private readonly protection: Protection.ReadExecute | Protection.ReadWrite,
    private readonly grow: (size: number, alignment: number) => Pages,
  ) {
    this.sharesPages = protection === Protection.ReadWrite || executor.canPatchCode;
  }

  allocate(size: number, alignment: number): number {
    if (!this.sharesPages) return this.grow(size, alignment).start;
    if (alignUp(this.next, alignment) + size > this.end) {
      const { start, end } = this.grow(Math.max(size, POOL_CHUNK_SIZE), alignment);
      this.executor.commit(start, end - start, this.protection, new Uint8Array(0));
      this.next = start;
      this.end = end;
    }
    const address = alignUp(this.next, alignment);
    this.next = address + size;
    return address;
  }

  store(address: number, bytes: Uint8Array): void {
    const { executor, protection } = this;
    if (!this.sharesPages) executor.commit(address, alignUp(bytes.length, executor.pageSize), protection, bytes);
    else if (protection === Protection.ReadExecute) executor.patchCode(address, bytes);
    else executor.write(address, bytes);
  }
}
