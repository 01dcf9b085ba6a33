import {
  DataLayout,
  expandRemovedExpressions,
  type IRFunction,
  Opcode,
  upgradeDataLayout,
  upgradeFunctionBody,
  upgradeModule,
} from '@tsllvm/ir-core';
import { Entry } from '../bitstream/bitstream-reader.ts';
import { Block, LLVM_VERSION, MODULE_VERSION, ModuleCode, SOLE_RECORD } from '../format/codes.ts';
import { type AttributeGroup, readAttributeGroups, readAttributeLists } from './attributes.ts';
import { ConstantReader } from './constants.ts';
import { BodyReader } from './function-body.ts';
import { GlobalReader } from './globals.ts';
import { MetadataReader } from './metadata.ts';
import type { ReaderState } from './reader-state.ts';
import type { StringBlob } from './string-blob.ts';
import { readTypes } from './types.ts';

/** Reads the module block, and leaves each function a materializer for its body. */
export class ModuleReader {
  private readonly globals: GlobalReader;
  private readonly constants: ConstantReader;
  private readonly metadata: MetadataReader;
  private readonly attributeGroups = new Map<number, AttributeGroup>();
  /** In bits. */
  private readonly bodyPositions: number[] = [];
  private version = 0;
  private layoutText = '';
  private isLayoutSettled = false;
  private isReadingBodies = false;

  constructor(
    private readonly state: ReaderState,
    strings: StringBlob,
  ) {
    this.globals = new GlobalReader(state, strings);
    this.constants = new ConstantReader(state);
    this.metadata = new MetadataReader(state);
  }

  read(position: number, keepsNames: boolean): void {
    const { state } = this;
    const { stream } = state;
    stream.reenterBlock(Block.Module, position);
    for (let code = stream.next(); code !== Entry.EndOfBlock; code = stream.next()) {
      if (code === ModuleCode.Version) this.version = state.optional(0);
      else if (this.version !== MODULE_VERSION) this.refuseVersion();
      else if (code === Entry.SubBlock) this.readSubBlock();
      else this.readRecord(code);
    }
    this.settleLayout();
    this.globals.resolveOperands();
    const isOld = state.source.version < LLVM_VERSION;
    state.needsBodyUpgrades ||= isOld;
    this.installMaterializers(keepsNames);
    upgradeModule(state.module, {
      hasRemovedExpressions: state.hasRemovedExpressions,
      bodies: false,
      wasVerifiedByOlderRules: isOld,
    });
  }

  private refuseVersion(): never {
    if (this.version >>> 0 > MODULE_VERSION) this.state.fail(`unknown module version ${this.version >>> 0}`);
    throw this.state.source.error('bitcode from before LLVM 5 is not supported; convert it to text with llvm-dis');
  }

  private readSubBlock(): void {
    const { state } = this;
    const { stream } = state;
    switch (stream.blockId) {
      case Block.Function:
        this.bodyPositions.push(stream.position);
        stream.skipBlock();
        break;
      case Block.Info:
        stream.readBlockInfo();
        break;
      case Block.Types:
        readTypes(state);
        break;
      case Block.AttributeGroups:
        readAttributeGroups(state, this.attributeGroups);
        break;
      case Block.AttributeLists:
        readAttributeLists(state, this.attributeGroups);
        break;
      case Block.Constants:
        this.constants.readBlock();
        break;
      case Block.MetadataKinds:
        this.metadata.readKinds();
        break;
      case Block.Metadata:
        this.metadata.readBlock(false);
        break;
      case Block.OperandBundleTags:
        state.bundleTags = this.readStringList();
        break;
      case Block.SyncScopes:
        state.syncScopes = this.readStringList().map((name) => state.context.syncScopeId(name));
        break;
      default:
        stream.skipBlock();
    }
  }

  private readStringList(): string[] {
    const { stream } = this.state;
    const strings: string[] = [];
    stream.enterBlock();
    for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
      if (code === SOLE_RECORD) strings.push(stream.text());
    }
    return strings;
  }

  private readRecord(code: ModuleCode): void {
    const { state, globals } = this;
    const { stream, module } = state;
    switch (code) {
      case ModuleCode.Function:
        this.settleLayout();
        globals.readFunction();
        break;
      case ModuleCode.GlobalVariable:
        globals.readVariable();
        break;
      case ModuleCode.Alias:
      case ModuleCode.IFunc:
        globals.readAliasOrIFunc(code === ModuleCode.Alias);
        break;
      case ModuleCode.Comdat:
        globals.readComdat();
        break;
      case ModuleCode.SectionName:
        globals.sections.push(stream.text());
        break;
      case ModuleCode.GcName:
        globals.collectors.push(stream.text());
        break;
      case ModuleCode.Triple:
        module.targetTriple = stream.text();
        break;
      case ModuleCode.DataLayout:
        this.layoutText = stream.text();
        this.isLayoutSettled = false;
        break;
      case ModuleCode.Asm:
        module.inlineAssembly = stream.text().replace(/[^\n]$/, '$&\n');
        break;
      case ModuleCode.SourceFileName:
        module.sourceFileName = stream.text();
        break;
      case ModuleCode.ValueNamesOffset:
      case ModuleCode.Hash:
      case ModuleCode.DependentLibrary:
      case ModuleCode.UnusedMetadataValues:
        break;
      default:
        state.fail(`unknown module record ${code}`);
    }
  }

  /** The upgrade depends on the triple, which may come after the layout. */
  private settleLayout(): void {
    if (this.isLayoutSettled) return;
    const { module } = this.state;
    module.dataLayout = new DataLayout(upgradeDataLayout(this.layoutText, module.targetTriple));
    this.isLayoutSettled = true;
  }

  private installMaterializers(keepsNames: boolean): void {
    const { state, bodyPositions } = this;
    const { definitions } = this.globals;
    if (definitions.length !== bodyPositions.length) {
      state.fail(`the module defines ${definitions.length} functions, but has ${bodyPositions.length} bodies`);
    }
    const bodies = new BodyReader(state, this.constants, this.metadata, keepsNames);
    // Before LLVM 15, a body does not list the functions that take the address of one of its blocks.
    let mayHideAddressTakers = state.source.version < 15;
    const readBody = (fn: IRFunction, position: number): void => {
      bodies.read(fn, position);
      if (state.hasRemovedExpressions) expandRemovedExpressions(fn);
      if (state.needsBodyUpgrades) upgradeFunctionBody(fn);
      if (!mayHideAddressTakers || !fn.blocks.some(({ last }) => last!.opcode === Opcode.IndirectBr)) return;
      mayHideAddressTakers = false;
      for (const other of definitions) bodies.addressTakers.push(other);
    };
    state.module.mayHaveUnreadBodies = true;
    for (let index = 0; index < definitions.length; index++) {
      definitions[index].materializer = (fn) => {
        state.source.guard(() => readBody(fn, bodyPositions[index]));
        this.readRelatedBodies(bodies);
      };
    }
    this.readRelatedBodies(bodies);
  }

  /** Block numbers hold only until a function is changed, so those tied by a blockaddress are read together. */
  private readRelatedBodies({ addressTakers }: BodyReader): void {
    const { awaitedBlocks } = this.state;
    if (this.isReadingBodies) return;
    this.isReadingBodies = true;
    try {
      while (awaitedBlocks.size > 0 || addressTakers.length > 0) {
        const fn = addressTakers.pop() ?? awaitedBlocks.keys().next().value!;
        fn.materialize();
        if (awaitedBlocks.delete(fn)) this.state.fail(`a blockaddress names @${fn.name}, which has no body`);
      }
    } finally {
      this.isReadingBodies = false;
    }
  }
}
