import { COMDAT_SELECTION_NAMES } from '../model/global-value.ts';
import type { Module } from '../model/module.ts';
import { formatStructBody } from '../model/types.ts';
import { writeGlobal } from './globals.ts';
import { writeMetadata, writeNodeDefinition } from './metadata.ts';
import type { Printer } from './printer.ts';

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

export function writeModule(out: Printer, module: Module): void {
  module.materializeAll();
  if (module.name !== '' && !/[\r\n]/.test(module.name)) out.text(`; ModuleID = '${module.name}'\n`);
  if (module.sourceFileName !== '') writeStringLine(out, 'source_filename = ', module.sourceFileName);
  if (module.dataLayout.text !== '') writeStringLine(out, 'target datalayout = ', module.dataLayout.text);
  if (module.targetTriple !== '') writeStringLine(out, 'target triple = ', module.targetTriple);
  const assembly = module.inlineAssembly === '' ? [] : module.inlineAssembly.replace(/\n$/, '').split('\n');
  writeSection(out, assembly, (line) => writeStringLine(out, 'module asm ', line));

  const { structs } = out.slots;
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
  for (const globals of [module.variables, module.aliases, module.ifuncs]) {
    if (globals.length > 0) out.newline();
    for (const global of globals) writeGlobal(out, global);
  }
  for (const fn of module.functions) {
    out.newline();
    writeGlobal(out, fn);
  }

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
