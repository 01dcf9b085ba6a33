import type { IRFunction, Module } from '@tsllvm/ir-core';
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
import { FunctionBlockWriter } from './function-block.ts';
import { BodyRecorder } from './function-body.ts';
import { GlobalWriter } from './globals.ts';
import { MetadataWriter } from './metadata.ts';
import { MODULE_OWNER } from './metadata-numbering.ts';
import type { TapedBody } from './operands.ts';
import { writeTypes } from './types.ts';
import { WriterState } from './writer-state.ts';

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
function writeModuleBlock(state: WriterState, bodies: readonly TapedBody[]): Uint8Array {
  const { stream, module } = state;
  const globals = new GlobalWriter(state);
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
  new ConstantWriter(state).writeBlock();
  metadata.writeKinds();
  metadata.writeModuleBlock();
  writeStringList(stream, Block.OperandBundleTags, [...state.bundleTags.keys()]);
  writeStringList(stream, Block.SyncScopes, module.context.syncScopes);
  const functions = new FunctionBlockWriter(state, metadata);
  for (const body of bodies) functions.write(body);
  stream.leaveBlock();
  return globals.strings.bytes;
}

/** Writes a module whose functions may be handed over one by one, so that they need not all be in memory at once. */
export class BitcodeWriter {
  private readonly state: WriterState;
  private readonly recorder: BodyRecorder;
  private readonly bodies = new Map<IRFunction, TapedBody>();

  /** From here on, globals may be added and the bodies not yet handed over may change, but nothing else. */
  constructor(module: Module) {
    this.state = new WriterState(module);
    this.recorder = new BodyRecorder(this.state);
  }

  private get nextOwner(): number {
    return MODULE_OWNER + 1 + this.bodies.size;
  }

  /** The writer then needs the function's blocks only if the address of one is taken. */
  addBody(fn: IRFunction): TapedBody {
    const body = this.recorder.record(fn, this.nextOwner);
    this.bodies.set(fn, body);
    return body;
  }

  finish(): Uint8Array {
    const { state } = this;
    const { stream, module } = state;
    const bodies = module.functions
      .filter((fn) => !fn.isDeclaration)
      .map((fn) => this.bodies.get(fn) ?? this.addBody(fn));
    state.numberModule(bodies, this.nextOwner);
    stream.writeWord(BITCODE_MAGIC);
    writeIdentification(stream);
    const strings = writeModuleBlock(state, bodies);
    stream.enterBlock(Block.StringTable, stringTableAbbreviations());
    stream.emitWithBlob(SOLE_RECORD, strings);
    stream.leaveBlock();
    return stream.finish();
  }
}

/** The module as LLVM 22 bitcode. It should be valid IR: the format cannot hold every kind of broken module. */
export function writeBitcode(module: Module): Uint8Array {
  module.materializeAll();
  return new BitcodeWriter(module).finish();
}
