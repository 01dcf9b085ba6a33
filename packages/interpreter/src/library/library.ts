// A model of the common C library, which checks how it is used. It is the environment of one machine.

import { type GlobalVariable, type InlineAsm, type IRFunction, Linkage, type Type, ValueKind } from '@tsllvm/ir-core';
import type { Environment, External, ExternalCall, Machine } from '../machine.ts';
import { PLAIN } from '../memory/contents.ts';
import type { Memory } from '../memory/memory.ts';
import { type Datum, type Known, Pointer } from '../values.ts';
import { ALLOCATION_FUNCTIONS, duplicate, reallocate } from './allocation.ts';
import { Call, type LibraryFunction, type LibraryFunctions } from './call.ts';
import { type Clock, CommonLibrary, commonFunctions, findByName, type Traits } from './common.ts';
import { EXCEPTION_FUNCTIONS } from './exceptions.ts';
import { JUMP_FUNCTIONS } from './jumps.ts';
import type { ErrorName } from './platform.ts';
import { STANDARD_EXCEPTION_FUNCTIONS, standardVirtualTable } from './standard-exceptions.ts';
import { THREAD_FUNCTIONS } from './threads.ts';

/** A call from the checker's own machine. */
export interface CheckedCall extends Call {
  readonly library: CLibrary;
  readonly machine: Machine;
  readonly memory: Memory;
  readonly site: ExternalCall;
}
export type CheckedFunction = LibraryFunction<CheckedCall>;
export type CheckedFunctions = LibraryFunctions<CheckedCall>;

/** The start of 2000. */
const EPOCH = 946_684_800;

let functions: CheckedFunctions | undefined;

function allFunctions(): CheckedFunctions {
  functions ??= {
    ...commonFunctions(),
    ...ALLOCATION_FUNCTIONS,
    ...EXCEPTION_FUNCTIONS,
    ...JUMP_FUNCTIONS,
    ...STANDARD_EXCEPTION_FUNCTIONS,
    ...THREAD_FUNCTIONS,
  };
  return functions;
}

export class CLibrary extends CommonLibrary implements Environment {
  readonly isStrict = true;
  /** The functions that have an address, though the module does not declare them. */
  private readonly unnamed = new Map<unknown, External>();
  private slept = 0;

  /** The function of this name, if it is modelled. */
  find(name: string, run: CheckedFunction | undefined = findByName(allFunctions(), name)): External | undefined {
    if (run === undefined) return undefined;
    return (args, site) => {
      const call = new Call(this, name, args, site.types, site) as CheckedCall;
      return call.finish(run(call));
    };
  }

  findFunction(callee: IRFunction | InlineAsm): External | undefined {
    if (callee.kind === ValueKind.InlineAsm) return undefined;
    // A body from a header may reach into the library's own data.
    const isLibrarys = callee.isDeclaration || callee.linkage === Linkage.AvailableExternally;
    return isLibrarys ? this.find(callee.name) : undefined;
  }

  findIndirect(pointer: Known): External | undefined {
    return pointer instanceof Pointer && pointer.offset === 0 ? this.unnamed.get(pointer.object) : undefined;
  }

  findGlobal(global: GlobalVariable | IRFunction, machine: Machine): Known | undefined {
    if (global.kind === ValueKind.Function || !global.isDeclaration) return undefined;
    return this.findVariable(machine, global.name) ?? standardVirtualTable(this, machine, global.name);
  }

  /** A pointer through which the program can call `run`. */
  addressOf(machine: Machine, name: string, run: CheckedFunction): Pointer {
    const pointer = machine.memory.allocate('code', 0, 16, null);
    this.unnamed.set(pointer.object, this.find(name, run)!);
    return pointer;
  }

  /** No promise of the program's covers setting it up. */
  variable(machine: Machine, name: string, type: Type, values: readonly Datum[], traits: Traits = {}): Pointer {
    const size = machine.layout.allocSize(type);
    const pointer = machine.memory.allocate('global', size * values.length, 16, null);
    pointer.object.name = name;
    pointer.object.contents.cells.fill(PLAIN);
    for (const [index, value] of values.entries())
      machine.codecOf(type).write(pointer.object.contents, index * size, value);
    Object.assign(pointer.object, traits);
    return pointer;
  }

  setError(machine: Machine, name: ErrorName): void {
    const { int, errors } = this.platformOf(machine);
    const { object } = this.errorNumber(machine) as Pointer;
    machine.codecOf(machine.context.integerType(int)).write(object.contents, 0, BigInt(errors[name]));
    object.version++;
  }

  /** An instruction takes a nanosecond, and sleeping takes no real time. */
  clockOf({ steps }: Machine): Clock {
    const sleep = (duration: number): void => {
      this.slept += duration;
    };
    return { epoch: EPOCH, running: steps, elapsed: steps + this.slept, sleep };
  }

  duplicate(call: CheckedCall, text: string): Known {
    return duplicate(call, text);
  }

  reallocate(call: CheckedCall, old: Known, size: number): Known {
    return reallocate(call, old, size);
  }

  borrow(call: CheckedCall, size: number, use: (memory: Known) => void): void {
    use(call.memory.allocate('stack', size, 1));
  }
}
