// C++ exceptions. The system's unwinder sees no interpreted frames, so the search for a handler is done here. The
// exception itself is libstdc++'s, laid out by the Itanium C++ ABI, and that library still matches types and keeps
// track of what is being caught.

import { ProgramFault, Refusal } from './faults.ts';
import { type Frame, Jump, type Landing, type Machine } from './machine.ts';

// Offsets from the thrown object, with 64-bit pointers. A landing pad is given the address of the unwinder's header.
const REFERENCE_COUNT = -128;
const HEADER = -112;
const TYPE = HEADER;
const HANDLER_COUNT = -72;
const ADJUSTED_POINTER = -40;
const UNWIND_HEADER = -32;
/** In the thread's `__cxa_eh_globals`, after the pointer to the exception being caught. */
const UNCAUGHT_COUNT = 8;
// In the virtual table of `std::type_info`.
const IS_POINTER = 16;
const DO_CATCH = 32;

const FILTER_SELECTOR = -1;
/** Room for any of the standard exceptions that hold a message. */
const STANDARD_SIZE = 32;
const MESSAGE_SIZE = 512;

interface Stop {
  readonly frame: Frame;
  readonly landing: Landing;
  readonly stackPointer: number;
}

export class Unwinder {
  private readonly selectors = new Map<number, number>();

  constructor(
    private readonly machine: Machine,
    private readonly call: (address: number, words: readonly number[]) => number,
  ) {}

  /** `llvm.eh.typeid.for`. */
  selectorOf(type: number): number {
    if (!this.selectors.has(type)) this.selectors.set(type, this.selectors.size + 1);
    return this.selectors.get(type)!;
  }

  /** `__cxa_throw`, from a call whose own landing pad is `landing`. */
  throw(landing: Landing | undefined, object: number, type: number, destructor: number): never {
    const { host, memory } = this.machine;
    if (host.pointerBits !== 64 || host.symbols.find('_ZN9__gnu_cxx27__verbose_terminate_handlerEv') === 0)
      throw new Refusal('throwing exceptions without a 64-bit libstdc++');
    host.invoke('__cxa_init_primary_exception', object, type, destructor);
    memory.view(object + REFERENCE_COUNT, 4).setInt32(0, 1, true);
    return this.raise(landing, object);
  }

  /** `__cxa_rethrow`. A negative count tells `__cxa_end_catch` to keep the exception. */
  rethrow(landing: Landing | undefined): never {
    const { host, memory } = this.machine;
    const header = memory.readPointer(host.invoke('__cxa_get_globals'));
    if (header === 0) throw new ProgramFault('SIGABRT', 'a rethrow with no exception');
    const count = memory.view(header - HEADER + HANDLER_COUNT, 4);
    count.setInt32(0, -count.getInt32(0, true), true);
    return this.raise(landing, header - HEADER);
  }

  /** What the library's headers call to throw a class of `std`, such as `out_of_range`, with a formatted message. */
  throwStandard(landing: Landing | undefined, name: string, format: number, words: readonly number[]): never {
    const { host } = this.machine;
    const mangled = `St${name.length}${name}`;
    let message = format;
    if (words.length > 0) {
      message = this.machine.allocate(MESSAGE_SIZE, 1);
      this.call(host.symbols.find('snprintf'), [message, MESSAGE_SIZE, format, ...words]);
    }
    const object = host.invoke('__cxa_allocate_exception', STANDARD_SIZE);
    host.invoke(`_ZN${mangled}C1EPKc`, object, message);
    return this.throw(landing, object, host.symbols.find(`_ZTI${mangled}`), host.symbols.find(`_ZN${mangled}D1Ev`));
  }

  /** The `resume` instruction. */
  resume(unwindHeader: number): never {
    return this.unwind(undefined, unwindHeader - UNWIND_HEADER);
  }

  private raise(landing: Landing | undefined, object: number): never {
    const { host, memory } = this.machine;
    const uncaught = memory.view(host.invoke('__cxa_get_globals') + UNCAUGHT_COUNT, 4);
    uncaught.setInt32(0, uncaught.getInt32(0, true) + 1, true);
    // As in compiled code, no destructor runs unless there is a handler.
    for (const stop of this.stops(landing))
      if (this.select(stop.landing, object) !== 0) return this.unwind(landing, object);
    throw new ProgramFault('SIGABRT', 'an exception that nothing catches');
  }

  private unwind(first: Landing | undefined, object: number): never {
    for (const { frame, landing, stackPointer } of this.stops(first)) {
      const selector = this.select(landing, object);
      if (selector === 0 && !landing.isCleanup) continue;
      throw new Jump(frame, () => {
        this.machine.stackPointer = stackPointer;
        return landing.enter(frame.base, object + UNWIND_HEADER, selector);
      });
    }
    throw new ProgramFault('SIGABRT', 'an exception that nothing catches');
  }

  /** The landing pads of the calls under way, innermost first. */
  private *stops(first: Landing | undefined): Generator<Stop> {
    const { frame: top, stackPointer } = this.machine;
    if (first) yield { frame: top, landing: first, stackPointer };
    for (let frame = top; frame.depth > 1; frame = frame.caller!) {
      const { next, landing } = frame.continuation;
      if (next === null) throw new Refusal('an exception that passes through native code');
      if (landing) yield { frame: frame.caller!, landing, stackPointer: frame.stackMark };
    }
  }

  /** The selector of the first clause that takes the exception, or 0. */
  private select({ clauses }: Landing, object: number): number {
    for (const clause of clauses()) {
      if (typeof clause === 'number') {
        if (this.catches(clause, object)) return this.selectorOf(clause);
      } else if (!clause.some((type) => this.catches(type, object))) return FILTER_SELECTOR;
    }
    return 0;
  }

  /** Leaves in the header what the handler is to get: the object as the class that it asks for, or a pointer's value. */
  private catches(wanted: number, object: number): boolean {
    const { memory } = this.machine;
    const ask = (type: number, slot: number, ...words: number[]): boolean =>
      this.call(memory.readPointer(memory.readPointer(type) + slot), [type, ...words]) % 256 !== 0;
    const thrown = memory.readPointer(object + TYPE);
    memory.writePointer(object + ADJUSTED_POINTER, ask(thrown, IS_POINTER) ? memory.readPointer(object) : object);
    return wanted === 0 || ask(wanted, DO_CATCH, thrown, object + ADJUSTED_POINTER, 1);
  }
}
