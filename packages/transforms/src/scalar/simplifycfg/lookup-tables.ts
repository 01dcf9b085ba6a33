// Replaces a switch that only chooses constants by arithmetic, a bit mask or a load from a table.

import {
  BasicBlock,
  type Constant,
  type ConstantInt,
  constantAggregate,
  constantInt,
  createBr,
  createCondBr,
  DllStorage,
  Flag,
  IN_BOUNDS,
  isGlobalValue,
  isUndefOrPoison,
  Linkage,
  Opcode,
  type PhiInst,
  Predicate,
  poison,
  type SwitchInst,
  UnnamedAddress,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { lowMask, maximum, minimum } from '../../analysis/value/bits.ts';
import { isImmediate, NO_WRAP, widthOf } from '../../analysis/value/match.ts';
import { hasPhis } from '../../utils/blocks.ts';
import { skipAssignments } from '../../utils/debug-records.ts';
import { type FoldingBuilder, isPlainBits } from '../../utils/folding-builder.ts';
import { isUnreachableBlock, removeEdge, replaceTerminator } from '../../utils/terminators.ts';

const MIN_CASES = 3;
const MIN_DENSITY = 0.4;
const MAX_TABLE_SIZE = 1 << 16;

/** Where an edge from `block` ends up, looking through a block that only branches; and the block it then comes from. */
function landing(block: BasicBlock, successor: BasicBlock): readonly [join: BasicBlock, source: BasicBlock] {
  const next =
    successor.first === successor.last && successor.last!.opcode === Opcode.Br ? successor.singleSuccessor : null;
  return next === null ? [successor, block] : [next, successor];
}

function fitsInTable(value: Value): value is Constant {
  if (value.kind === ValueKind.ConstantExpression)
    return value.operation === Opcode.GetElementPtr && fitsInTable(value.operands[0]);
  if (isGlobalValue(value)) return !value.isThreadLocal && value.dllStorage !== DllStorage.Import;
  return isUndefOrPoison(value) || isImmediate(value);
}

/** The constant that each source gives a phi; null for one that gives something else. */
function constantsBySource(phi: PhiInst): Map<BasicBlock, Constant | null> {
  return new Map(
    phi.incomingBlocks.map((source, index) => {
      const value = phi.operand(index);
      return [source, fitsInTable(value) ? value : null];
    }),
  );
}

function linearLookup(entries: readonly ConstantInt[], index: Value, builder: FoldingBuilder): Value | null {
  const { type, unsigned: start } = entries[0];
  const step = entries[1].unsigned - start;
  if (!entries.every((entry, at) => entry.unsigned === ((start + BigInt(at) * step) & lowMask(type.bitWidth))))
    return null;
  return builder.add(builder.mul(builder.resize(index, type), step), start);
}

function bitmapLookup(entries: readonly ConstantInt[], index: Value, builder: FoldingBuilder): Value | null {
  const { type } = entries[0];
  const bits = entries.length * type.bitWidth;
  if (bits > (builder.layout.isLegalInteger(64) ? 64 : 32)) return null;
  const mapType = builder.context.integerType(bits > 32 ? 64 : 32);
  const map = entries.reduce((packed, entry, at) => packed | (entry.unsigned << BigInt(at * type.bitWidth)), 0n);
  const shift = builder.mul(builder.resize(index, mapType), type.bitWidth, NO_WRAP);
  return builder.resize(builder.lshr(constantInt(mapType, map), shift), type);
}

function emitLookup(entries: readonly Constant[], index: Value, name: string, builder: FoldingBuilder): Value {
  const { context, layout } = builder;
  const type = entries[0].type;
  const filler = entries.find((entry) => !isUndefOrPoison(entry)) ?? entries[0];
  const filled = entries.map((entry) => (isUndefOrPoison(entry) ? filler : entry));
  if (filled.every((entry) => entry === filler)) return filler;
  if (filled.every((entry) => entry.kind === ValueKind.ConstantInt)) {
    const computed = linearLookup(filled, index, builder) ?? bitmapLookup(filled, index, builder);
    if (computed !== null) return computed;
  }
  const tableType = context.arrayType(type, filled.length);
  const table = builder.module.addVariable(
    `switch.table.${name}`,
    tableType,
    constantAggregate(tableType, filled),
    Linkage.Private,
  );
  table.isConstant = true;
  table.unnamedAddress = UnnamedAddress.Global;
  table.alignment = layout.abiAlignment(type);
  const address = builder.getElementPtr(
    type,
    table,
    [builder.resize(index, layout.indexType(table.type))],
    IN_BOUNDS | Flag.NoUnsignedWrap,
  );
  return builder.load(type, address, table.alignment);
}

export function convertToLookupTable(instruction: SwitchInst, builder: FoldingBuilder): boolean {
  const block = instruction.parent!;
  const fn = block.parent!;
  const count = instruction.caseCount;
  if (count < MIN_CASES || fn.attributes.fn.getString('no-jump-tables') === 'true') return false;
  const [join] = landing(block, instruction.caseDestination(0));
  if (!hasPhis(join) || join === block) return false;
  const sources: BasicBlock[] = [];
  let least = instruction.caseValue(0).signed;
  let greatest = least;
  for (let index = 0; index < count; index++) {
    const [target, source] = landing(block, instruction.caseDestination(index));
    if (target !== join) return false;
    sources.push(source);
    least = minimum(least, instruction.caseValue(index).signed);
    greatest = maximum(greatest, instruction.caseValue(index).signed);
  }
  const { defaultDestination, condition } = instruction;
  const hasDefault = !isUnreachableBlock(defaultDestination);
  const [defaultTarget, defaultSource] = landing(block, defaultDestination);
  const size = Number(greatest - least) + 1;
  const phis = join.phis;
  const fitsInRegister = phis.every(({ type }) => type.isInteger() && size * type.bitWidth <= 64);
  if (size > MAX_TABLE_SIZE || (count < size * MIN_DENSITY && !fitsInRegister)) return false;

  const tables: Constant[][] = [];
  for (const phi of phis) {
    if (!isPlainBits(phi.type, builder.layout)) return false;
    const constants = constantsBySource(phi);
    const hole =
      !hasDefault || size === count ? poison(phi.type) : defaultTarget === join ? constants.get(defaultSource)! : null;
    if (hole === null || sources.some((source) => constants.get(source) === null)) return false;
    const entries = new Array<Constant>(size).fill(hole);
    for (let index = 0; index < count; index++)
      entries[Number(instruction.caseValue(index).signed - least)] = constants.get(sources[index])!;
    tables.push(entries);
  }

  const index = builder.moveBefore(instruction).add(condition, -least);
  const needsCheck = hasDefault && size < 2 ** widthOf(condition);
  const isInTable = needsCheck ? builder.compare(Predicate.Ult, index, size) : null;
  const lookup = fn.insertBlock(new BasicBlock(builder.context, 'switch.lookup'), block.next);
  builder.moveToEnd(lookup);
  for (let at = 0; at < phis.length; at++)
    phis[at].addIncoming(emitLookup(tables[at], index, fn.name, builder), lookup);
  builder.insert(createBr(join));
  skipAssignments(
    [...new Set([...sources, defaultSource])].filter((source) => source !== block),
    lookup,
  );
  for (let edge = needsCheck ? 1 : 0; edge <= count; edge++) removeEdge(block, instruction.successor(edge));
  replaceTerminator(block, isInTable === null ? createBr(lookup) : createCondBr(isInTable, lookup, defaultDestination));
  return true;
}
