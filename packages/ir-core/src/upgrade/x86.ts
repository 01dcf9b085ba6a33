// The `llvm.x86.*` intrinsics that LLVM dropped once plain IR could say the same.

import { Intrinsic } from '../intrinsics/index.ts';
import { MetadataKind } from '../metadata/index.ts';
import {
  type CastOpcode,
  constantInt,
  constantNull,
  createBinary,
  createCast,
  createCompare,
  createExtractElement,
  createFNeg,
  createInsertElement,
  createLoad,
  createShuffleVector,
  createStore,
  type IRFunction,
  isValidCast,
  Opcode,
  Predicate,
  poison,
  type Type,
  type Value,
  ValueKind,
  type VectorType,
} from '../model/index.ts';
import { DiagnosticError } from '../support/errors.ts';
import { type CallRewriter, declareIntrinsic, type Rewrite } from './call-rewriter.ts';

/** Null if the declaration does not have the signature that the intrinsic had. */
type Upgrade = (fn: IRFunction, parts: readonly string[]) => Rewrite | null;

const lanesOf = (count: number, source: (lane: number) => number): number[] =>
  Array.from({ length: count }, (_, lane) => source(lane));

/** Whether the result and the first `count` parameters are one vector type, and `extra` parameters follow. */
function isUniform({ functionType: { returnType, parameters } }: IRFunction, count: number, extra = 0): boolean {
  return (
    returnType.isVector() &&
    parameters.length === count + extra &&
    parameters.slice(0, count).every((type) => type === returnType)
  );
}

function immediate({ arguments: args, old }: CallRewriter): number {
  const last = args[args.length - 1];
  if (last.kind !== ValueKind.ConstantInt)
    throw new DiagnosticError(`the last argument of @${old.callee.name} must be a constant`);
  return Number(BigInt.asUintN(32, last.unsigned));
}

const bitCast = (call: CallRewriter, value: Value, type: Type): Value =>
  value.type === type ? value : call.insert(createCast(Opcode.BitCast, value, type));

function generic(fn: IRFunction, id: Intrinsic, ...added: Value[]): Rewrite | null {
  const parameters = [...fn.functionType.parameters, ...added.map((value) => value.type)];
  const callee = declareIntrinsic(fn.parent!, id, fn.returnType, parameters);
  return callee && ((call) => call.call(callee, [...call.arguments, ...added]));
}

const LANEWISE: Readonly<Record<string, Intrinsic>> = {
  pmaxs: Intrinsic.Smax,
  pmaxu: Intrinsic.Umax,
  pmins: Intrinsic.Smin,
  pminu: Intrinsic.Umin,
  padds: Intrinsic.SaddSat,
  paddus: Intrinsic.UaddSat,
  psubs: Intrinsic.SsubSat,
  psubus: Intrinsic.UsubSat,
  sqrt: Intrinsic.Sqrt,
};

/** Applies an operation to the first lanes, and keeps the other lanes of the first argument. */
function onFirstLane(call: CallRewriter, operate: (scalars: Value[]) => Value): Value {
  const zero = constantInt(call.old.context.i32, 0);
  const scalars = call.arguments.map((vector) => call.insert(createExtractElement(vector, zero)));
  return call.insert(createInsertElement(call.arguments[0], operate(scalars), zero));
}

const scalarSquareRoot: Upgrade = (fn) => {
  const { scalar } = fn.returnType;
  const callee = isUniform(fn, 1) ? declareIntrinsic(fn.parent!, Intrinsic.Sqrt, scalar, [scalar]) : null;
  return callee && ((call) => onFirstLane(call, (scalars) => call.call(callee, scalars)));
};

const SCALAR_ARITHMETIC = { add: Opcode.FAdd, sub: Opcode.FSub, mul: Opcode.FMul, div: Opcode.FDiv } as const;

const scalarArithmetic: Upgrade = (fn, [name]) => {
  const opcode = SCALAR_ARITHMETIC[name as keyof typeof SCALAR_ARITHMETIC];
  return isUniform(fn, 2) ? (call) => onFirstLane(call, ([a, b]) => call.insert(createBinary(opcode, a, b))) : null;
};

const fusedMultiplyAdd: Upgrade = (fn, [negated, operation, shape]) => {
  const type = shape === 's' ? fn.returnType.scalar : fn.returnType;
  const callee = isUniform(fn, 3) ? declareIntrinsic(fn.parent!, Intrinsic.Fma, type, [type, type, type]) : null;
  if (callee === null) return null;
  return (call) => {
    const negate = (value: Value, isNeeded: boolean): Value => (isNeeded ? call.insert(createFNeg(value)) : value);
    const fuse = ([a, b, c]: Value[]): Value =>
      call.call(callee, [a, negate(b, negated === 'n'), negate(c, operation === 'sub')]);
    return shape === 's' ? onFirstLane(call, fuse) : fuse(call.arguments);
  };
};

const compare: Upgrade = (fn, [relation]) => {
  if (!isUniform(fn, 2)) return null;
  return (call) => {
    const [a, b] = call.arguments;
    const holds = call.insert(createCompare(relation === 'eq' ? Predicate.Eq : Predicate.Sgt, a, b));
    return call.insert(createCast(Opcode.SExt, holds, a.type));
  };
};

/** Converts as many of the argument's low lanes as the result has. */
function convertLowLanes(fn: IRFunction, opcode: CastOpcode): Rewrite | null {
  const { returnType, parameters } = fn.functionType;
  const count = returnType.elementCount;
  if (parameters.length !== 1 || !parameters[0].isVector() || !returnType.isVector() || parameters[0].length < count)
    return null;
  if (!isValidCast(opcode, parameters[0].element, returnType.element)) return null;
  return (call) => {
    let [source] = call.arguments;
    if (source.type.elementCount > count)
      source = call.insert(
        createShuffleVector(
          source,
          source,
          lanesOf(count, (lane) => lane),
        ),
      );
    return call.insert(createCast(opcode, source, returnType));
  };
}

const convertScalar: Upgrade = ({ functionType: { returnType, parameters }, context }) => {
  if (parameters.length !== 2 || parameters[0] !== returnType || !returnType.isVector()) return null;
  return (call) => {
    const zero = constantInt(context.i32, 0);
    const [vector, source] = call.arguments;
    const converted = source.type.isVector()
      ? createCast(Opcode.FPExt, call.insert(createExtractElement(source, zero)), returnType.element)
      : createCast(Opcode.SIToFP, source, returnType.element);
    return call.insert(createInsertElement(vector, call.insert(converted), zero));
  };
};

/** Multiplies the low halves of 64-bit lanes. */
const multiplyHalves: Upgrade = ({ functionType: { returnType, parameters } }, [unsigned]) => {
  if (parameters.length !== 2 || returnType.scalar.bitWidth !== 64 || !returnType.scalar.isInteger()) return null;
  return (call) => {
    const apply = (opcode: Opcode.And | Opcode.Shl | Opcode.AShr, value: Value, amount: number): Value =>
      call.insert(createBinary(opcode, value, constantInt(returnType, amount)));
    const [a, b] = call.arguments
      .map((value) => bitCast(call, value, returnType))
      .map((wide) =>
        unsigned === 'u' ? apply(Opcode.And, wide, 0xffffffff) : apply(Opcode.AShr, apply(Opcode.Shl, wide, 32), 32),
      );
    return call.insert(createBinary(Opcode.Mul, a, b));
  };
};

/** A shuffle of one or two vectors, whose lanes follow from the immediate that ends the arguments. */
function shuffle(sources: number, pick: (lane: number, control: number, count: number) => number): Upgrade {
  return (fn) => {
    if (!isUniform(fn, sources, 1)) return null;
    const count = fn.returnType.elementCount;
    return (call) => {
      const control = immediate(call);
      const mask = lanesOf(count, (lane) => pick(lane, control, count));
      return call.insert(createShuffleVector(call.arguments[0], call.arguments[sources - 1], mask));
    };
  };
}

const withinFour = (lane: number, control: number): number => (lane & ~3) | ((control >> ((lane & 3) * 2)) & 3);

/** Shifts each 16 bytes by whole bytes. The oldest forms gave the count in bits. */
const shiftBytes: Upgrade = (fn, [direction, inBytes]) => {
  if (!isUniform(fn, 1, 1) || fn.returnType.bitWidth % 128 !== 0) return null;
  const bytes = fn.context.vectorType(fn.context.i8, fn.returnType.bitWidth / 8);
  return (call) => {
    const amount = (immediate(call) >>> (inBytes ? 0 : 3)) * (direction === 'l' ? -1 : 1);
    const mask = lanesOf(bytes.length, (lane) => (((lane & 15) + amount) >>> 0 < 16 ? lane + amount : bytes.length));
    const shifted = call.insert(
      createShuffleVector(bitCast(call, call.arguments[0], bytes), constantNull(bytes), mask),
    );
    return bitCast(call, shifted, call.old.type);
  };
};

const extractHalf: Upgrade = ({ functionType: { returnType, parameters } }) => {
  if (parameters.length !== 2 || !returnType.isVector() || parameters[0].elementCount !== returnType.length * 2)
    return null;
  if (parameters[0].scalar !== returnType.element) return null;
  return (call) => {
    const start = (immediate(call) & 1) * returnType.length;
    return call.insert(
      createShuffleVector(
        call.arguments[0],
        call.arguments[0],
        lanesOf(returnType.length, (lane) => start + lane),
      ),
    );
  };
};

const insertHalf: Upgrade = (fn) => {
  const half = fn.functionType.parameters[1];
  if (!isUniform(fn, 1, 2) || !half.isVector() || half.length * 2 !== fn.returnType.elementCount) return null;
  return (call) => {
    const count = half.length * 2;
    const isHigh = (immediate(call) & 1) === 1;
    const wide = call.insert(
      createShuffleVector(
        call.arguments[1],
        poison(half),
        lanesOf(count, (lane) => lane % half.length),
      ),
    );
    return call.insert(
      createShuffleVector(
        call.arguments[0],
        wide,
        lanesOf(count, (lane) => (lane >= half.length === isHigh ? count + lane : lane)),
      ),
    );
  };
};

const broadcast: Upgrade = ({ functionType: { returnType, parameters }, context }) => {
  if (parameters.length !== 1 || !returnType.isVector()) return null;
  if (!parameters[0].isPointer() && !(parameters[0].isVector() && parameters[0].element === returnType.element))
    return null;
  return (call) => {
    let [source] = call.arguments;
    if (source.type.isPointer()) {
      const scalar = call.insert(createLoad(returnType.element, source, 1));
      source = call.insert(createInsertElement(poison(returnType), scalar, constantInt(context.i32, 0)));
    }
    return call.insert(
      createShuffleVector(
        source,
        poison(source.type as VectorType),
        lanesOf(returnType.length, () => 0),
      ),
    );
  };
};

const store: Upgrade = ({ functionType: { parameters }, context }, [kind]) => {
  if (parameters.length !== 2 || !parameters[1].isSized) return null;
  const isStreaming = kind === 'movnt';
  const alignment = isStreaming && [128, 256].includes(parameters[1].bitWidth) ? parameters[1].bitWidth / 8 : 1;
  return (call) => {
    const access = call.insert(createStore(call.arguments[1], call.arguments[0], alignment));
    if (isStreaming)
      access.setMetadata(
        MetadataKind.Nontemporal,
        context.metadata.tuple([context.metadata.ofValue(constantInt(context.i32, 1))]),
      );
    return null;
  };
};

/** Names after `llvm.x86.`; an upgrade gets what the groups matched. */
function upgrades(): (readonly [RegExp, Upgrade])[] {
  return [
    [/^(?:sse2|sse41|avx2)\.(pm(?:ax|in)[su]|p(?:add|sub)u?s)\.?[bwd]$/, (fn, [name]) => generic(fn, LANEWISE[name])],
    [/^(?:sse2?|avx)\.(sqrt)\.p[sd](?:\.256)?$/, (fn, [name]) => generic(fn, LANEWISE[name])],
    [/^(?:ssse3\.pabs\.[bwd]\.128|avx2\.pabs\.[bwd])$/, (fn) => generic(fn, Intrinsic.Abs, fn.context.false)],
    [/^sse2?\.sqrt\.s[sd]$/, scalarSquareRoot],
    [/^sse2?\.(add|sub|mul|div)\.s[sd]$/, scalarArithmetic],
    [/^fma\.vf(n?)m(add|sub)\.([ps])[sd](?:\.256)?$/, fusedMultiplyAdd],
    [/^(?:sse2|sse4[12]|avx2)\.pcmp(eq|gt)\.?[bwdq]$/, compare],
    [/^(?:sse41|avx2)\.pmov([sz])x/, (fn, [sign]) => convertLowLanes(fn, sign === 's' ? Opcode.SExt : Opcode.ZExt)],
    [/^(?:sse2\.cvtdq2p[sd]|avx\.cvtdq2\.p[sd]\.256)$/, (fn) => convertLowLanes(fn, Opcode.SIToFP)],
    [/^(?:sse2\.cvtps2pd|avx\.cvt\.ps2\.pd\.256)$/, (fn) => convertLowLanes(fn, Opcode.FPExt)],
    [/^sse2?\.(?:cvtsi(?:64)?2s[sd]|cvtss2sd)$/, convertScalar],
    [/^(?:sse2|sse41|avx2)\.pmul(u?)\.?dq$/, multiplyHalves],
    [
      /^(?:sse41\.(?:pblendw|blendp[sd])|avx\.blend\.p[sd]\.256|avx2\.pblend(?:w|d\.\d+))$/,
      shuffle(2, (lane, control, count) => ((control >> (lane & 7)) & 1 ? count + lane : lane)),
    ],
    [/^(?:sse2\.pshuf\.d|avx\.vpermil\.ps(?:\.256)?)$/, shuffle(1, withinFour)],
    [/^sse2\.pshufl\.w$/, shuffle(1, (lane, control) => (lane & 4 ? lane : withinFour(lane, control)))],
    [/^sse2\.pshufh\.w$/, shuffle(1, (lane, control) => (lane & 4 ? withinFour(lane, control) : lane))],
    [/^avx\.vpermil\.pd(?:\.256)?$/, shuffle(1, (lane, control) => (lane & ~1) | ((control >> lane) & 1))],
    [/^(?:sse2|avx2)\.ps([lr])l\.dq(\.bs)?$/, shiftBytes],
    [/^avx2?\.vextract[fi]128/, extractHalf],
    [/^avx2?\.vinsert[fi]128/, insertHalf],
    [/^(?:avx2\.pbroadcast[bwdq]|avx2?\.vbroadcast\.s[sd])/, broadcast],
    [/^(?:sse2?|avx)\.(storeu|movnt)\./, store],
    [/^seh\.recoverfp$/, (fn) => generic(fn, Intrinsic.EhRecoverfp)],
  ];
}

export function x86Rewrite(fn: IRFunction, name: string): Rewrite | null {
  for (const [pattern, upgrade] of upgrades()) {
    const match = pattern.exec(name);
    if (match !== null) return upgrade(fn, match.slice(1));
  }
  return null;
}
