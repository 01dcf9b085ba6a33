import { UsageError } from '@tsllvm/ir-core';

/** A group of modules, objects and symbols that are removed from a JIT together. */
export interface ResourceTracker extends Disposable {
  /**
   * Frees their names at once. Their destructors run, and their memory is freed, as soon as no remaining code refers
   * to them and no call into the JIT is under way.
   */
  remove(): void;
}

export interface AddOptions {
  /** The tracker to add to. By default there is a new one. */
  readonly tracker?: ResourceTracker;
}

export class Tracker<Unit> implements ResourceTracker {
  private readonly units: Unit[] = [];
  private isRemoved = false;

  constructor(
    private readonly owner: object,
    private readonly removeUnits: (units: readonly Unit[]) => void,
  ) {}

  /** Checks that `owner` may add to `tracker`. */
  static check<Unit>(tracker: ResourceTracker, owner: object): Tracker<Unit> {
    if (!(tracker instanceof Tracker) || tracker.owner !== owner) {
      throw new UsageError('the tracker is not from this JIT: make one with createResourceTracker()');
    }
    if (tracker.isRemoved) throw new UsageError('the tracker has been removed: make a new one');
    return tracker;
  }

  track(unit: Unit): this {
    this.units.push(unit);
    return this;
  }

  remove(): void {
    this.isRemoved = true;
    this.removeUnits(this.units.splice(0));
  }

  [Symbol.dispose](): void {
    this.remove();
  }
}
