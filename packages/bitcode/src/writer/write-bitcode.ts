import type { Module } from '@tsllvm/ir-core';
import type { BitstreamWriter } from '../bitstream/bitstream-writer.ts';
import {
  BITCODE_MAGIC,
  Block,
  IdentificationCode,
  LLVM_VERSION,
  MODULE_VERSION,
  ModuleCode,
  SOLE_RECORD,
} from '../format/codes.ts';
import {
  moduleAbbreviations,
  sharedAbbreviations,
  stringListAbbreviations,
  stringTableAbbreviations,
} from './abbreviations.ts';
import { writeAttributes } from './attributes.ts';
import { ConstantWriter } from './constants.ts';
import { BodyWriter } from './function-body.ts';
import { GlobalWriter } from './globals.ts';
import { MetadataWriter } from './metadata.ts';
import { writeTypes } from './types.ts';
import { ownerOfDefinition, WriterState } from './writer-state.ts';

function writeIdentification(stream: BitstreamWriter): void {
  stream.enterBlock(Block.Identification);
  stream.emitText(IdentificationCode.Producer, `tsllvm${LLVM_VERSION}`);
  stream.push(0);
  stream.emit(IdentificationCode.Epoch);
  stream.leaveBlock();
}

function writeStringList(stream: BitstreamWriter, block: Block, strings: readonly string[]): void {
  if (strings.length === 0) return;
  stream.enterBlock(block, stringListAbbreviations());
  for (const text of strings) stream.emitText(SOLE_RECORD, text);
  stream.leaveBlock();
}

/** Returns the string table, which holds the names of the globals. */
function writeModuleBlock(state: WriterState): Uint8Array {
  const { stream, module } = state;
  const globals = new GlobalWriter(state);
  const constants = new ConstantWriter(state);
  const metadata = new MetadataWriter(state);
  stream.enterBlock(Block.Module, moduleAbbreviations());
  stream.push(MODULE_VERSION);
  stream.emit(ModuleCode.Version);
  stream.writeBlockInfo(sharedAbbreviations(state.types.all.length));
  writeTypes(state);
  writeAttributes(state);
  if (module.targetTriple !== '') stream.emitText(ModuleCode.Triple, module.targetTriple);
  if (module.dataLayout.text !== '') stream.emitText(ModuleCode.DataLayout, module.dataLayout.text);
  if (module.inlineAssembly !== '') stream.emitText(ModuleCode.Asm, module.inlineAssembly);
  stream.emitText(ModuleCode.SourceFileName, module.sourceFileName);
  globals.write();
  constants.writeBlock(state.globalCount);
  metadata.writeKinds();
  metadata.writeModuleBlock();
  writeStringList(stream, Block.OperandBundleTags, [...state.bundleTags.keys()]);
  writeStringList(stream, Block.SyncScopes, module.context.syncScopes);
  const bodies = new BodyWriter(state, constants, metadata);
  for (const [index, fn] of state.definitions.entries()) bodies.write(fn, ownerOfDefinition(index));
  stream.leaveBlock();
  return globals.strings.bytes;
}

/** The module as LLVM 22 bitcode. It should be valid IR: the format cannot hold every kind of broken module. */
export function writeBitcode(module: Module): Uint8Array {
  module.materializeAll();
  const state = new WriterState(module);
  const { stream } = state;
  stream.writeWord(BITCODE_MAGIC);
  writeIdentification(stream);
  const strings = writeModuleBlock(state);
  stream.enterBlock(Block.StringTable, stringTableAbbreviations());
  stream.emitWithBlob(SOLE_RECORD, strings);
  stream.leaveBlock();
  return stream.finish();
}
