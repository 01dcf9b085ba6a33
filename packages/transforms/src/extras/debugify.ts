// For testing that passes keep debug info: one pass makes some up, and the other says what has become of it.

import {
  constantInt,
  DebugRecord,
  DebugRecordKind,
  DIBuilder,
  DW_ATE,
  type IRFunction,
  isConstantInt,
  type MDNode,
  MetadataKind,
  Opcode,
  printInstruction,
} from '@tsllvm/ir-core';
import { isMustTailCall } from '../ipo/globals.ts';
import { CFG, modulePass } from '../pass-manager/index.ts';
import { insertRecord } from '../utils/debug-records.ts';

/** It holds the numbers of lines and of variables. */
const TOTALS = 'llvm.debugify';

interface Totals {
  lines: number;
  variables: number;
}

function describeFunction(fn: IRFunction, info: DIBuilder, totals: Totals): void {
  const { metadata } = fn.context;
  const scope = info.subprogram(fn, info.functionType(null), { line: totals.lines + 1 });
  const { instructions } = fn;
  for (const instruction of instructions) instruction.debugLocation = metadata.location(++totals.lines, 1, scope);
  for (const value of instructions) {
    const position = value.opcode === Opcode.Phi ? value.parent!.firstInsertionPoint : value.next;
    if (position === null || !value.type.isSized || value.type.isScalable || isMustTailCall(value)) continue;
    const bits = 8 * info.module.dataLayout.allocSize(value.type);
    const type = info.basicType(`ty${bits}`, bits, DW_ATE.unsigned);
    const location = value.debugLocation!;
    const variable = info.localVariable(scope, `${++totals.variables}`, type, location.line);
    const record = new DebugRecord(
      DebugRecordKind.Value,
      metadata.ofValue(value),
      variable,
      metadata.expression(),
      location,
    );
    insertRecord(record, position);
  }
}

export const debugify = modulePass(
  'debugify',
  { description: 'Give each instruction a line, and each value a variable', preserves: CFG, required: true },
  (module, context) => {
    if (module.namedMetadata.has('llvm.dbg.cu') || module.functions.some((fn) => fn.getMetadata(MetadataKind.Dbg))) {
      context.log('debugify: skipping a module that has debug info\n');
      return false;
    }
    const info = new DIBuilder(module, { filename: module.name || 'module', producer: 'debugify', isOptimized: true });
    const totals = { lines: 0, variables: 0 };
    for (const fn of module.functions) if (!fn.isDeclaration) describeFunction(fn, info, totals);
    const { metadata, i32 } = module.context;
    const node = (total: number): MDNode => metadata.tuple([metadata.ofValue(constantInt(i32, total))]);
    module.namedMetadata.set(TOTALS, [node(totals.lines), node(totals.variables)]);
    return true;
  },
);

/** So that a count from a file cannot ask for output without end. */
const MAX_LISTED = 1000;

export const checkDebugify = modulePass(
  'check-debugify',
  { description: "List the lines and variables of debugify's that are gone", required: true },
  (module, context) => {
    const totals = module.namedMetadata.get(TOTALS)?.map((node) => node.valueAt(0));
    if (totals === undefined) context.log('check-debugify: skipping a module that debugify has not seen\n');
    const found = { line: new Set<number>(), variable: new Set<number>() };
    for (const fn of totals ? module.functions : []) {
      for (const instruction of fn.instructions) {
        if (instruction.debugLocation !== null) found.line.add(instruction.debugLocation.line);
        else if (instruction.opcode !== Opcode.Phi)
          context.log(
            `WARNING: Instruction with empty DebugLoc in function ${fn.name} -- ${printInstruction(instruction)}\n`,
          );
        for (const { variable } of instruction.debugRecords ?? [])
          found.variable.add(Number((variable as MDNode).name));
      }
    }
    for (const [index, [what, numbers]] of Object.entries(found).entries()) {
      const total = totals?.[index];
      const last = total && isConstantInt(total) ? total.number : 0;
      for (let number = 1, listed = 0; number <= last && listed < MAX_LISTED; number++) {
        if (numbers.has(number)) continue;
        context.log(`WARNING: Missing ${what} ${number}\n`);
        listed++;
      }
    }
    return false;
  },
);
