import type { IRFunction } from '../model/function.ts';
import { COMDAT_SELECTION_NAMES } from '../model/global-value.ts';
import type { Instruction } from '../model/instruction-types.ts';
import type { Module } from '../model/module.ts';
import { formatStructBody, type StructType } from '../model/types.ts';
import { ValueKind } from '../model/value.ts';
import { writeGlobal } from './globals.ts';
import { writeMetadata, writeNodeDefinition } from './metadata.ts';
import { Printer } from './printer.ts';
import { StructFinder } from './struct-finder.ts';

function writeStringLine(out: Printer, prefix: string, text: string): void {
  out.ascii(prefix);
  out.quoted(text);
  out.newline();
}

/** A blank line and then the items, unless there are none. */
function writeSection<T>(out: Printer, items: readonly T[], write: (item: T, index: number) => void): void {
  if (items.length > 0) out.newline();
  items.forEach(write);
}

export interface PrintOptions {
  /**
   * Drops each function's body once it is printed, which leaves the module useless. With bodies that are read
   * lazily, only one is then in memory at a time.
   */
  readonly discardBodies?: boolean;
  /** What follows the semicolon of a comment after each instruction; empty for none. */
  readonly annotate?: (instruction: Instruction) => string;
}

/** The text as bytes, in pieces. */
export function printModuleToChunks(module: Module, options: PrintOptions = {}): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  const out = new Printer(module, (chunk) => chunks.push(chunk));
  const finder = new StructFinder(module);
  out.slots.structFinder = finder;
  out.annotate = options.annotate ?? null;
  writeGlobals(out, module, finder, options);
  finder.addNamedMetadata();
  writeFooter(out, module);
  out.flush();
  // The header lists the structs, which are known only now.
  const rest = chunks.splice(0);
  writeHeader(out, module, finder.structs);
  out.flush();
  return chunks.concat(rest);
}

function writeHeader(out: Printer, module: Module, structs: readonly StructType[]): void {
  if (module.name !== '' && !/[\r\n]/.test(module.name)) out.text(`; ModuleID = '${module.name}'\n`);
  if (module.sourceFileName !== '') writeStringLine(out, 'source_filename = ', module.sourceFileName);
  if (module.dataLayout.text !== '') writeStringLine(out, 'target datalayout = ', module.dataLayout.text);
  if (module.targetTriple !== '') writeStringLine(out, 'target triple = ', module.targetTriple);
  const assembly = module.inlineAssembly === '' ? [] : module.inlineAssembly.replace(/\n$/, '').split('\n');
  writeSection(out, assembly, (line) => writeStringLine(out, 'module asm ', line));

  const numberedFirst = [...structs.filter(({ name }) => name === ''), ...structs.filter(({ name }) => name !== '')];
  writeSection(out, numberedFirst, (struct) => {
    out.type(struct);
    out.ascii(` = type ${formatStructBody(struct, out.formatType)}\n`);
  });
  for (const comdat of new Set([...module.functions, ...module.variables].map((global) => global.comdat))) {
    if (comdat === null) continue;
    out.ascii('\n$');
    out.name(comdat.name);
    out.ascii(` = comdat ${COMDAT_SELECTION_NAMES[comdat.selection]}\n`);
  }
}

function writeGlobals(out: Printer, module: Module, finder: StructFinder, options: PrintOptions): void {
  for (const globals of [module.variables, module.aliases, module.ifuncs]) {
    if (globals.length > 0) out.newline();
    for (const global of globals) writeGlobal(out, global);
  }
  for (const fn of module.functions) {
    fn.materialize();
    finder.addFunction(fn);
    out.newline();
    writeGlobal(out, fn);
    if (options.discardBodies) discardBody(fn);
  }
}

/** Cuts the body loose, which is much less work than erasing it. One whose blocks are used elsewhere is kept. */
function discardBody(fn: IRFunction): void {
  for (let block = fn.firstBlock; block !== null; block = block.next) if (block.address !== null) return;
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      for (let index = 0; index < instruction.operandCount; index++) {
        const operand = instruction.operand(index);
        if (operand.kind >= ValueKind.Function && operand.firstUse !== null) instruction.dropAllReferences();
      }
    }
  }
  for (const argument of fn.arguments) argument.firstUse = null;
  fn.firstBlock = fn.lastBlock = null;
}

function writeFooter(out: Printer, module: Module): void {
  writeSection(out, out.slots.attributeGroups, (set, slot) => {
    out.text(`attributes #${slot} = { ${set.format(true, out.formatType)} }\n`);
  });
  writeSection(out, [...module.namedMetadata], ([name, nodes]) => {
    out.ascii('!');
    out.metadataName(name);
    out.ascii(' = !{');
    nodes.forEach((node, index) => {
      if (index > 0) out.comma();
      writeMetadata(out, node);
    });
    out.ascii('}\n');
  });
  writeSection(out, out.slots.nodes, (node) => {
    writeNodeDefinition(out, node);
    out.newline();
  });
}
