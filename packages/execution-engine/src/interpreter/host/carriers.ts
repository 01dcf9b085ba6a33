// How a value of an IR type crosses into native code and back, as a value of one of koffi's types.

import { type Type, TypeKind } from '@tsllvm/ir-core';
import { type Koffi, loadKoffi } from '../../executor/koffi.ts';
import { maskOf } from '../registers.ts';
import type { Scope } from '../steps/scope.ts';

type KoffiType = Parameters<Koffi['pointer']>[1] extends infer Spec ? Exclude<Spec, number> : never;

export interface Carrier {
  /** The same for carriers of the same `type`. */
  readonly key: string;
  readonly type: KoffiType;
  /** Each takes the index of a value among the registers. */
  read(index: number): unknown;
  write(index: number, value: unknown): void;
}

const types = new Map<string, KoffiType>();

/** koffi never frees a type, so each is made once. */
export function internType(key: string, make: (koffi: Koffi) => KoffiType): KoffiType {
  if (!types.has(key)) types.set(key, make(loadKoffi()));
  return types.get(key)!;
}

export function prototypeFor(
  result: Pick<Carrier, 'key' | 'type'>,
  parameters: readonly Pick<Carrier, 'key' | 'type'>[],
  isVariadic = false,
): KoffiType {
  const tail = isVariadic ? ['...'] : [];
  return internType(`${result.key}(${[...parameters.map(({ key }) => key), ...tail]})`, (koffi) =>
    koffi.proto(result.type, [...parameters.map(({ type }) => type), ...tail]),
  );
}

const primitive = (type: string, read: Carrier['read'], write: Carrier['write']): Carrier => ({
  key: type,
  type,
  read,
  write,
});

export const NOTHING: Carrier = primitive(
  'void',
  () => undefined,
  () => {},
);

function integerCarrier({ registers }: Scope, width: number, isSigned = false): Carrier {
  const { words } = registers;
  if (width > 32) {
    return primitive(
      'int64',
      (index) => (words[index + 1] >>> 21 === 0 ? registers.readNumber(index, 64) : registers.read(index, 64)),
      (index, value) => {
        if (typeof value === 'number' && width === 64) registers.writeNumber(index, value);
        else registers.write(index, width, BigInt(value as bigint));
      },
    );
  }
  const spare = isSigned ? 32 - width : 0;
  return primitive(
    'int32',
    (index) => (words[index] << spare) >> spare,
    (index, value) => {
      words[index] = Number(value) & maskOf(width);
    },
  );
}

function floatCarrier({ registers }: Scope, type: 'float' | 'double'): Carrier {
  const [numbers, shift] = type === 'float' ? [registers.floats, 0] : [registers.doubles, 1];
  return primitive(
    type,
    (index) => numbers[index >> shift],
    (index, value) => {
      numbers[index >> shift] = value as number;
    },
  );
}

/** `offsets` are in words. */
function structCarrier(members: readonly Carrier[], offsets: readonly number[]): Carrier {
  const key = `{${members.map((member) => member.key)}}`;
  const fields = <Field>(of: (member: Carrier, position: number) => Field): Record<string, Field> =>
    Object.fromEntries(members.map((member, position) => [`m${position}`, of(member, position)]));
  return {
    key,
    type: internType(key, (koffi) => koffi.struct(fields(({ type }) => type))),
    read: (index) => fields((member, position) => member.read(index + offsets[position])),
    write(index, value) {
      for (const [position, member] of members.entries())
        member.write(index + offsets[position], (value as Record<string, unknown>)[`m${position}`]);
    },
  };
}

function scalarCarrier(scope: Scope, type: Type, isSigned = false): Carrier | undefined {
  const width = scope.widthOf(type);
  if (type.isInteger() || type.isPointer()) return width <= 64 ? integerCarrier(scope, width, isSigned) : undefined;
  if (type.kind === TypeKind.Float) return floatCarrier(scope, 'float');
  return type.kind === TypeKind.Double || (type.isVector() && width === 64) ? floatCarrier(scope, 'double') : undefined;
}

/** Undefined if koffi has no type that travels as this one does. */
export function carrierFor(scope: Scope, type: Type, isSigned = false): Carrier | undefined {
  if (type.isVoid) return NOTHING;
  if (type.isInteger() && type.bitWidth === 128 && scope.machine.host.convention !== 'other')
    return structCarrier([integerCarrier(scope, 64), integerCarrier(scope, 64)], [0, 2]);
  if (!type.isAggregate()) return scalarCarrier(scope, type, isSigned);
  // Front ends use an aggregate for a C struct that goes in registers, with a member for each register.
  const { convention, pointerBits } = scope.machine.host;
  if (type.elementCount === 0 || type.elementCount > (convention === 'x86-64' ? 2 : 4)) return undefined;
  const members: Carrier[] = [];
  const offsets: number[] = [];
  for (let position = 0; position < type.elementCount; position++) {
    const member = type.elementAt(position);
    const offset = scope.layout.elementOffset(type, position);
    const carrier = scalarCarrier(scope, member);
    const hasOwnRegister =
      8 * offset === position * pointerBits || (convention !== 'x86-64' && member.isFloatingPoint());
    if (carrier === undefined || !hasOwnRegister) return undefined;
    members.push(carrier);
    offsets.push(offset / 4);
  }
  return structCarrier(members, offsets);
}

/** V8 makes every NaN from native code the same one. A struct of one number comes in the same register, as bits. */
export function resultCarrierFor(scope: Scope, type: Type): Carrier | undefined {
  const carrier = carrierFor(scope, type);
  const isFloat = carrier?.key === 'float' || carrier?.key === 'double';
  if (!isFloat || scope.machine.host.convention === 'other') return carrier;
  const key = `{${carrier.key}[1]}`;
  const { bytes } = scope.registers;
  return {
    ...carrier,
    key,
    type: internType(key, (koffi) => koffi.struct({ bits: koffi.array(carrier.type, 1, 'Typed') })),
    write: (index, value) => bytes.set(new Uint8Array((value as { bits: Float64Array }).bits.buffer), 4 * index),
  };
}
