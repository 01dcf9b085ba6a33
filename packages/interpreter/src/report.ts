// Turns a `Stop` into a diagnostic.

import {
  type Diagnostic,
  type DiagnosticNote,
  type Instruction,
  type MDNode,
  printInstruction,
  printOperand,
  type SourceLocation,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Stop, UndefinedBehavior, Unsupported } from './stops.ts';
import type { Place } from './values.ts';

/** Where a value is in the text that it was read from, if there is any. */
export type Locator = (value: Value) => SourceLocation | undefined;

/** As in `in 'f' at a.c:3:7`, then once more for each function that it was inlined into. */
function sourcePositions({ debugLocation }: Instruction): string[] {
  const positions: string[] = [];
  for (let location: MDNode | null = debugLocation; location !== null; location = location.inlinedAt) {
    let scope = location.scope;
    const file = scope?.file?.filename || '<unknown>';
    while (scope !== null && scope.name === '') scope = scope.scope;
    const column = location.column === 0 ? '' : `:${location.column}`;
    positions.push(`in '${scope?.name ?? ''}' at ${file}:${location.line}${column}`);
  }
  return positions;
}

/** With no text to point into, the note shows the instruction itself. */
function placed(message: string, place: Place, locate: Locator): DiagnosticNote {
  const location = place === null ? undefined : locate(place);
  if (place?.kind !== ValueKind.Instruction) {
    return { kind: 'note', location, message: place && !location ? `${message} (${printOperand(place)})` : message };
  }
  const [position] = sourcePositions(place);
  const text = position === undefined ? message : `${message} (${position})`;
  if (location !== undefined) return { kind: 'note', message: text, location };
  return { kind: 'note', message: `${text}\n  ${printInstruction(place)}  ; in ${printOperand(place.function!)}` };
}

export function stopMessage(stop: Stop): string {
  if (stop instanceof UndefinedBehavior) return `undefined behaviour: ${stop.message} [${stop.rule}]`;
  return stop instanceof Unsupported ? `the checker does not model ${stop.message}` : stop.message;
}

/** The rule, the place, where the bad value or object came from, and the calls under way. */
export function describeStop(stop: Stop, locate: Locator = () => undefined): Diagnostic {
  const [instruction, ...calls] = stop.backtrace;
  const location = instruction && locate(instruction);
  const notes: DiagnosticNote[] = [];
  if (instruction !== undefined) {
    const shown = location === undefined ? `\n  ${printInstruction(instruction)}` : '';
    notes.push({ kind: 'note', message: `in ${printOperand(instruction.function!)}${shown}` });
    for (const [index, position] of sourcePositions(instruction).entries())
      notes.push({ kind: 'note', message: index === 0 ? position : `inlined ${position}` });
  }
  for (const { message, place } of stop instanceof UndefinedBehavior ? stop.notes : [])
    notes.push(placed(place === null ? message.replace(' here:', '') : message, place, locate));
  for (const [index, call] of calls.entries()) {
    // Recursion would fill the screen.
    if (call === calls[index - 1]) continue;
    let count = 1;
    while (calls[index + count] === call) count++;
    notes.push(
      placed(`called from ${printOperand(call.function!)}${count > 1 ? `, ${count} times` : ''}`, call, locate),
    );
  }
  const file = location === undefined ? instruction?.function?.parent?.name || undefined : undefined;
  return { severity: 'error', message: stopMessage(stop), file, location, notes };
}
