// Words the inputs on which a rewrite is wrong, and what each version does with them.

import {
  type Diagnostic,
  type DiagnosticNote,
  floatFormats,
  floatIsNaN,
  floatToNumber,
  type IRFunction,
  printOperand,
  type Type,
} from '@tsllvm/ir-core';
import type { Allocation } from '../memory/allocation.ts';
import { type Contents, FRAGMENT } from '../memory/contents.ts';
import { describeStop, type Locator } from '../report.ts';
import { LimitReached, UndefinedBehavior } from '../stops.ts';
import { type Datum, isLane, type Lane, lanesOf, Pointer, Poison, Undefined } from '../values.ts';
import { byteAt, fragmentRun, type MemoryDifference, pointersIn } from './matcher.ts';
import { type CallRecord, UnmatchedCall } from './outside.ts';
import type { Outcome } from './side.ts';
import type { Mismatch } from './verdict.ts';
import type { World } from './world.ts';

const BYTE_LIMIT = 32;
const LIST_LIMIT = 12;

function formatPointer({ object, offset }: Pointer): string {
  const name = object.kind === 'null' ? 'null' : String(object);
  return offset === 0 ? name : `${name} ${offset < 0 ? '-' : '+'} ${Math.abs(offset)}`;
}

function formatLane(lane: Lane, type: Type): string {
  if (lane instanceof Poison) return 'poison';
  if (lane instanceof Pointer) return formatPointer(lane);
  if (lane instanceof Undefined) {
    const { mask, samples, isFrozen } = lane;
    const kind = isFrozen ? 'any value' : 'undef';
    return (mask & (mask + 1n)) === 0n && mask.toString(2).length >= type.bitWidth
      ? kind
      : `0x${(samples[0] & ~mask).toString(16)} with ${kind} in the bits 0x${mask.toString(16)}`;
  }
  if (type.isPointer()) return lane === 0n ? 'null' : `0x${lane.toString(16)}`;
  if (!type.isFloatingPoint())
    return type.bitWidth === 1 ? String(lane === 1n) : String(BigInt.asIntN(type.bitWidth, lane));
  const format = floatFormats[type.format];
  const number = floatToNumber(format, lane);
  const text = Object.is(number, -0) ? '-0' : String(number);
  return floatIsNaN(format, lane) || format.width > 64 ? `${text} (0x${lane.toString(16)})` : text;
}

export function formatDatum(datum: Datum, type: Type): string {
  if (isLane(datum)) return formatLane(datum, type);
  const members = datum.slice(0, 64).map((member, index) => formatDatum(member, type.elementAt(index)));
  const text = [...members, ...(datum.length > 64 ? ['...'] : [])].join(', ');
  return type.isVector() ? `<${text}>` : `{ ${text} }`;
}

/** In hexadecimal, with `??` for a byte that has undefined bits and `!!` for poison. */
function formatBytes(object: Allocation, contents: Contents, start: number, end: number, isBigEndian: boolean): string {
  const words: string[] = [];
  for (let offset = Math.max(start, 0); offset < Math.min(end, contents.cells.length, start + BYTE_LIMIT); offset++) {
    const lane = contents.cells[offset] >= FRAGMENT ? contents.laneAt(offset) : null;
    const run = lane instanceof Pointer ? fragmentRun(contents, offset, isBigEndian) : 0;
    const byte = byteAt(object, contents, offset);
    if (run > 1) words.push(`[${formatPointer(lane as Pointer)}]`);
    else
      words.push(typeof byte === 'bigint' ? byte.toString(16).padStart(2, '0') : byte instanceof Poison ? '!!' : '??');
    offset += Math.max(run - 1, 0);
  }
  return words.join(' ') + (end > start + BYTE_LIMIT ? ' ...' : '');
}

function formatCall({ name, args, types }: Pick<CallRecord, 'name' | 'args' | 'types'>): string {
  return `${name}(${args.map((value, index) => formatDatum(value, types[index])).join(', ')})`;
}

function formatAnswer(record: CallRecord): string {
  const { touches, end, result } = record.answer;
  const written = new Set(touches.flatMap(({ pointer, bytes }) => (bytes?.length ? String(pointer.object) : [])));
  const writes = written.size === 0 ? '' : `writes ${[...written].join(', ')} and `;
  return `${formatCall(record)} ${writes}${end}${end === 'returns' && record.resultType.isSized ? ` ${formatDatum(result, record.resultType)}` : ''}`;
}

function formatEnd({ end, result, stop, output, volatileAccesses }: Outcome, type: Type): string {
  if (stop instanceof UndefinedBehavior) return `has undefined behaviour: ${stop.message} [${stop.rule}]`;
  if (stop instanceof UnmatchedCall) return `calls ${formatCall(stop.call)}`;
  if (stop instanceof LimitReached) return `is still running: ${stop.message}`;
  const printed =
    output.length === 0 ? '' : `prints ${JSON.stringify(String.fromCharCode(...output.slice(0, 200)))} and `;
  const accesses = volatileAccesses.length === 0 ? '' : ` after ${volatileAccesses.length} volatile access(es)`;
  const ending = {
    returns: type.isVoid ? 'returns' : `returns ${formatDatum(result, type)}`,
    halts: `stays in ${stop?.message}`,
    loops: 'loops for ever',
  };
  return printed + (end in ending ? ending[end as keyof typeof ending] : end) + accesses;
}

function inputLines(world: World, fn: IRFunction, args: readonly Datum[], isBigEndian: boolean): string[] {
  const lines = fn.arguments.map(
    (argument, index) => `${argument.type} ${printOperand(argument)} = ${formatDatum(args[index], argument.type)}`,
  );
  const objects = new Set([
    ...lanesOf(args).flatMap((lane) => (lane instanceof Pointer ? lane.object : [])),
    ...world.variableObjects,
  ]);
  for (const object of objects) {
    const contents = world.startOf(object);
    if (contents === undefined || lines.length >= args.length + LIST_LIMIT) continue;
    const given = world.inputs.given.get(object);
    const [start, end] =
      given === undefined
        ? [0, object.size]
        : [
            given.anchor + given.shape.low,
            Math.min(object.size, Math.max(given.usedSize, given.anchor + given.shape.high)),
          ];
    const held =
      end <= start ? '' : `, from offset ${start}: ${formatBytes(object, contents, start, end, isBigEndian)}`;
    lines.push(
      `${object} has ${object.size} ${object.isConstant ? 'constant ' : ''}bytes at 0x${object.address.toString(16)}${held}`,
    );
    for (const pointer of pointersIn(contents)) objects.add(pointer.object);
  }
  return lines;
}

function memoryLines(
  { object, offset, original, rewritten }: MemoryDifference,
  isBigEndian: boolean,
): [string, string] {
  const start = offset - (offset % 4);
  const size = Math.min(8, object.size - start);
  const line = (text: string): string => `, with ${text} at offset ${start} of ${object}`;
  const from = start + (rewritten?.offset ?? 0);
  const fresh = rewritten && formatBytes(rewritten.object, rewritten.object.contents, from, from + size, isBigEndian);
  return [line(formatBytes(object, original, start, start + size, isBigEndian)), line(fresh || 'no memory')];
}

export interface Counterexample {
  readonly before: IRFunction;
  readonly after: IRFunction;
  readonly args: readonly Datum[];
  readonly original: Outcome;
  readonly rewritten: Outcome;
  readonly mismatch: Mismatch;
}

/** It must be called before the next run. */
export function describeCounterexample(world: World, example: Counterexample, locate: Locator): Diagnostic {
  const { before, after, args, original, rewritten, mismatch } = example;
  const { isBigEndian } = before.parent!.dataLayout;
  const note = (message: string): DiagnosticNote => ({ kind: 'note', message });
  const list = (title: string, lines: readonly string[]): DiagnosticNote[] =>
    lines.length === 0 ? [] : [note([title, ...lines].join('\n  '))];
  const { stop } = rewritten;
  const { difference, remark } = mismatch.matcher ?? {};
  const [oldMemory, newMemory] = difference ? memoryLines(difference, isBigEndian) : ['', ''];
  const expected =
    stop instanceof UnmatchedCall
      ? stop.expected
      : stop instanceof UndefinedBehavior
        ? undefined
        : rewritten.outside.pending;
  const notes = [
    ...list('with the input', inputLines(world, before, args, isBigEndian)),
    ...list("where, in the original's run,", original.outside.records.slice(0, LIST_LIMIT).map(formatAnswer)),
    note(
      `the original ${expected ? `calls ${formatCall(expected)}` : formatEnd(original, before.returnType)}${oldMemory}`,
    ),
    {
      ...note(`the rewritten function ${formatEnd(rewritten, after.returnType)}${newMemory}`),
      location: stop?.backtrace[0] && locate(stop.backtrace[0]),
    },
    ...(remark ? [note(remark)] : []),
    ...(stop instanceof UndefinedBehavior ? describeStop(stop, locate).notes! : []),
  ];
  const poison = lanesOf(rewritten.result).find((lane) => lane instanceof Poison);
  if (poison?.place && mismatch.summary.includes('result'))
    notes.push({ ...note(`the poison is made here: ${poison.explain()}`), location: locate(poison.place) });
  const location = locate(after);
  const message = `${printOperand(after)} does not refine its original: ${mismatch.summary}`;
  return { severity: 'error', message, location, file: location ? undefined : after.parent!.name || undefined, notes };
}
