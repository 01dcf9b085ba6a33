import { LimitReached } from '../stops.ts';
import { type Allocation, Lifetime } from './allocation.ts';

/** Between objects, so that the address just past one is in no other. */
const GAP = 1;

/**
 * The first address from `start` on that has the alignment and not twice it, so that a program that counts on more
 * than it asked for is caught.
 */
export function barelyAligned(start: number, alignment: number): number {
  return (Math.ceil((start - alignment) / (2 * alignment)) * 2 + 1) * alignment;
}

/** A part of the address space, filled from its start. */
export class Region {
  /** In order of address. */
  objects: Allocation[] = [];
  private endedCount = 0;
  /** Past every object. */
  next: number;

  constructor(
    private readonly name: string,
    readonly start: number,
    readonly end: number,
  ) {
    this.next = start;
  }

  /** The address for the next object, which must then be added. */
  reserve(size: number, alignment: number): number {
    const address = barelyAligned(this.next, alignment);
    if (address + size >= this.end) throw new LimitReached(`the ${this.name} is full`);
    return address;
  }

  add(object: Allocation): void {
    let index = this.objects.length;
    while (index > 0 && this.objects[index - 1].address > object.address) index--;
    if (index === this.objects.length) this.objects.push(object);
    else this.objects.splice(index, 0, object);
    this.next = Math.max(this.next, object.address + object.size + GAP);
  }

  /** Forgets all but the first `count` objects, and uses their addresses again. */
  truncate(count: number): void {
    const { objects } = this;
    while (objects.length > count) objects.pop();
    this.next = count === 0 ? this.start : objects[count - 1].address + objects[count - 1].size + GAP;
  }

  /** Notes that one of the objects has ended. */
  release(): void {
    if (++this.endedCount < 1024 || this.endedCount * 2 < this.objects.length) return;
    this.objects = this.objects.filter((object) => object.lifetime !== Lifetime.Ended);
    this.endedCount = 0;
  }

  /** The object that holds the address, or ends at it. */
  find(address: number): Allocation | null {
    const { objects } = this;
    let [low, high] = [0, objects.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (objects[middle].address <= address) low = middle + 1;
      else high = middle;
    }
    return low > 0 && address <= objects[low - 1].address + objects[low - 1].size ? objects[low - 1] : null;
  }
}
