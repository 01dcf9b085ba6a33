// Finds inputs on which a function is well defined, with the bytes that its compiled code must then leave.

import {
  type Datum,
  lanesOf,
  mapDatum,
  Pointer,
  Poison,
  Stop,
  Undefined,
} from '../../packages/interpreter/src/index.ts';
import { Lifetime } from '../../packages/interpreter/src/memory/allocation.ts';
import { emptyContents, FRAGMENT } from '../../packages/interpreter/src/memory/contents.ts';
import { formatDatum } from '../../packages/interpreter/src/refinement/counterexample.ts';
import { AllChoices, addressBitsOf } from '../../packages/interpreter/src/refinement/function-test.ts';
import { byteAt } from '../../packages/interpreter/src/refinement/matcher.ts';
import { Numbers } from '../../packages/interpreter/src/refinement/numbers.ts';
import { mixSeed, Random } from '../../packages/interpreter/src/refinement/random.ts';
import { Side } from '../../packages/interpreter/src/refinement/side.ts';
import { World } from '../../packages/interpreter/src/refinement/world.ts';
import {
  type IRFunction,
  type Module,
  onlyWritesMemory,
  type Type,
  UsageError,
} from '../../packages/ir-core/src/index.ts';

/** Only the bits of `mask` are fixed. */
export interface Bytes {
  readonly bytes: Uint8Array;
  readonly mask: Uint8Array;
}

export interface Area {
  readonly name: string;
  readonly address: number;
  readonly before: Uint8Array;
  readonly after: Bytes;
}

export interface Case {
  readonly description: string;
  readonly areas: readonly Area[];
}

/** Where the checker puts globals and inputs. */
export const [GLOBALS, INPUTS] = [2 ** 40, 2 ** 42];
/** The arguments and then the result; and for each call to a declaration, its arguments and then its result. */
export const [CALL_AREA, LOG_AREA] = [2 ** 41, 2 ** 41 + 2 ** 20];

/** The offset of each value in a row of them, and last their end. */
export function offsetsOf({ dataLayout }: Module, types: readonly Type[]): number[] {
  const offsets = [0];
  for (const type of types) offsets.push(offsets.at(-1) + (type.isVoid ? 0 : dataLayout.storeSize(type)));
  return offsets;
}

/** Whether compiled code has the object at the checker's address. */
const isFixed = ({ object }: Pointer) => object.isPlaced;

/** Poison in one lane would take the others in its byte with it. */
const settled = (lane) => (lane instanceof Poison ? 1n : lane);

/** An input that compiled code cannot be given. */
class Unfit extends Stop {}

function bytesOf(contents, isInput: boolean): Bytes {
  const size = contents.cells.length;
  const result = { bytes: new Uint8Array(size), mask: new Uint8Array(size) };
  for (let offset = 0; offset < size; offset++) {
    const lane = contents.cells[offset] >= FRAGMENT ? contents.laneAt(offset) : null;
    const isLoose = lane instanceof Pointer && !isFixed(lane);
    if (isLoose && isInput) throw new Unfit('a pointer to code');
    const byte = isLoose ? null : byteAt(null, contents, offset);
    if (typeof byte === 'bigint') [result.bytes[offset], result.mask[offset]] = [Number(byte), 255];
    else if (byte instanceof Undefined)
      [result.bytes[offset], result.mask[offset]] = [Number(byte.samples[0]), ~Number(byte.mask)];
    else result.bytes[offset] = 0xa5;
  }
  return result;
}

export class CaseFinder {
  /** The address of each global variable that a case uses, and the functions that run. */
  readonly addresses = new Map<string, number>();
  readonly entered = new Set<string>();
  private readonly versions;
  private readonly world: World;

  constructor(private readonly module: Module) {
    const termsOf = (name) => {
      const isMutable = module.getVariable(name)?.isConstant === false;
      const isArbitrary = isMutable || module.getVariable(name)?.isDeclaration;
      return {
        isShared: module.getFunction(name) === null,
        isObserved: isMutable,
        isArbitrary,
        values: [],
        refusal: '',
      };
    };
    this.versions = { before: module, after: module, termsOf };
    this.world = new World(this.versions, new Numbers([]));
  }

  casesOf(fn: IRFunction, seed: number, count: number): Case[] {
    // The third lane of such a result goes through the x87, as in LLVM, which makes a NaN quiet.
    if (addressBitsOf([fn]) < 46 || String(fn.returnType) === '<3 x double>') return [];
    const choices = new AllChoices();
    this.world.numbers = new Numbers([fn]);
    const side = new Side(fn, this.module, this.versions, this.world, choices, 46);
    side.machine.memory.observer = (...access) => this.world.inputs.observe(...access);
    const cases: Case[] = [];
    for (let index = 0; index < 3 * count && cases.length < count && (index < 12 || cases.length > 0); index++) {
      try {
        choices.start();
        cases.push(this.run(side, choices, mixSeed(mixSeed(seed, fn.name), index), index < 2 ? 100 : 20));
      } catch (error) {
        if (!(error instanceof Stop || error instanceof UsageError)) throw error;
      }
    }
    if (cases.length > 0) for (const name of [fn.name, ...side.entered]) this.entered.add(name);
    return cases;
  }

  private run(side: Side, choices: AllChoices, seed: number, calmness: number): Case {
    const { world, module } = this;
    const { fn, machine } = side;
    world.beginTest(machine, seed, calmness);
    const random = new Random(~seed);
    const args = fn.arguments.map(({ type, index, attributes }) =>
      world.inputs.value(random, type, world.shapes.pointee(`${fn.name} ${index}`), `%${index}`, [attributes]),
    );
    const { end, result, outside, output } = side.run(args, 5000, null);
    if (end !== 'returns' || choices.advance() || output.length > 0 || side.excuse || side.hasUsedLibrary)
      throw new Unfit('');
    if (machine.hasApproximated && machine.hasRounded) throw new Unfit('');

    const row = (types: readonly Type[], values: readonly (Datum | null)[], isInput: boolean): Bytes => {
      const offsets = offsetsOf(module, types);
      const contents = emptyContents(offsets.at(-1));
      for (const [index, type] of types.entries())
        if (values[index] !== null && !type.isVoid)
          machine
            .codecOf(type)
            .write(contents, offsets[index], isInput ? mapDatum(values[index], settled) : values[index]);
      return bytesOf(contents, isInput);
    };
    const types = [...fn.functionType.parameters, fn.returnType];
    const none = args.map(() => null);
    const areas: Area[] = [
      {
        name: 'the result',
        address: CALL_AREA,
        before: row(types, [...args, null], true).bytes,
        after: row(types, [...none, result], false),
      },
    ];
    let address = LOG_AREA;
    for (const { name, args, types, resultType, answer, isOrdered } of outside.records) {
      const callee = module.getFunction(name.slice(1));
      const isPassive =
        answer.touches.every(({ bytes }) => bytes === null) &&
        lanesOf(answer.result).every((lane) => !(lane instanceof Pointer) || isFixed(lane));
      if (
        !isOrdered ||
        answer.end !== 'returns' ||
        !isPassive ||
        !callee?.isDeclaration ||
        callee.intrinsic ||
        callee.functionType.isVarArg
      )
        throw new Unfit('');
      // Two calls that read nothing may count as one.
      if (onlyWritesMemory(callee.attributes.fn.memoryEffects)) throw new Unfit('');
      const all = [...types, resultType];
      const before = row(all, [...args.map(() => null), answer.result], true).bytes;
      const shown = args.map((value, index) =>
        callee.arguments[index].attributes.toString().includes('byval') ? null : value,
      );
      areas.push({ name: `the arguments of ${name}`, address, before, after: row(all, [...shown, null], false) });
      address += before.length;
    }
    for (const object of new Set([...world.inputs.given.keys(), ...world.variableObjects])) {
      if (object.lifetime !== Lifetime.Alive || object.refusal) throw new Unfit('');
      if (object.kind === 'global') this.addresses.set(object.place.name, object.address);
      const before = bytesOf(world.pristineOf(object), true).bytes;
      areas.push({ name: String(object), address: object.address, before, after: bytesOf(object.contents, false) });
    }
    return { description: args.map((value, index) => formatDatum(value, types[index])).join(', '), areas };
  }
}
