import {
  AtomicOperation,
  type AtomicRMWInst,
  type BinaryOpcode,
  constantInt,
  Intrinsic,
  Opcode,
  Predicate,
  type Value,
} from '@tsllvm/ir-core';

/** What both the passes' builder and the legaliser's have. */
interface Builder {
  binary(opcode: BinaryOpcode, left: Value, right: Value | number): Value;
  compare(predicate: Predicate, left: Value, right: Value | number): Value;
  select(condition: Value, ifTrue: Value, ifFalse: Value): Value;
}

const OPCODES: Readonly<Partial<Record<AtomicOperation, BinaryOpcode>>> = {
  [AtomicOperation.Add]: Opcode.Add,
  [AtomicOperation.Sub]: Opcode.Sub,
  [AtomicOperation.And]: Opcode.And,
  [AtomicOperation.Or]: Opcode.Or,
  [AtomicOperation.Xor]: Opcode.Xor,
  [AtomicOperation.FAdd]: Opcode.FAdd,
  [AtomicOperation.FSub]: Opcode.FSub,
};

const INTRINSICS: Readonly<Partial<Record<AtomicOperation, Intrinsic>>> = {
  [AtomicOperation.Max]: Intrinsic.Smax,
  [AtomicOperation.Min]: Intrinsic.Smin,
  [AtomicOperation.UMax]: Intrinsic.Umax,
  [AtomicOperation.UMin]: Intrinsic.Umin,
  [AtomicOperation.FMax]: Intrinsic.Maxnum,
  [AtomicOperation.FMin]: Intrinsic.Minnum,
  [AtomicOperation.FMaximum]: Intrinsic.Maximum,
  [AtomicOperation.FMinimum]: Intrinsic.Minimum,
  [AtomicOperation.USubSat]: Intrinsic.UsubSat,
};

/** Computes what an `atomicrmw` stores where it finds `old`. `call` applies an intrinsic to that and the operand. */
export function atomicUpdate(
  { operation, value }: AtomicRMWInst,
  old: Value,
  builder: Builder,
  call: (id: Intrinsic) => Value,
): Value {
  switch (operation) {
    case AtomicOperation.Xchg:
      return value;
    case AtomicOperation.Nand:
      return builder.binary(Opcode.Xor, builder.binary(Opcode.And, old, value), -1);
    case AtomicOperation.UIncWrap: {
      const wraps = builder.compare(Predicate.Uge, old, value);
      return builder.select(wraps, constantInt(old.type, 0), builder.binary(Opcode.Add, old, 1));
    }
    case AtomicOperation.UDecWrap: {
      const isZero = builder.compare(Predicate.Eq, old, 0);
      const wraps = builder.binary(Opcode.Or, isZero, builder.compare(Predicate.Ugt, old, value));
      return builder.select(wraps, value, builder.binary(Opcode.Sub, old, 1));
    }
    case AtomicOperation.USubCond:
      return builder.select(builder.compare(Predicate.Uge, old, value), builder.binary(Opcode.Sub, old, value), old);
    default: {
      const opcode = OPCODES[operation];
      return opcode === undefined ? call(INTRINSICS[operation]!) : builder.binary(opcode, old, value);
    }
  }
}
