import {
  Attribute,
  type AttributeList,
  type BasicBlock,
  type CallLike,
  createCall,
  createCallBr,
  createInvoke,
  type FunctionType,
  indirectAsmArguments,
  needsElementType,
  Opcode,
  type OperandBundle,
  TailCallKind,
  upgradeAsmGoto,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { BUNDLE_METADATA_MARKER, CallBit, INVOKE_EXPLICIT_TYPE } from '../format/codes.ts';
import { decodeFlags } from '../format/encodings.ts';
import { withAttributeTypes, withPointeeType } from './attributes.ts';
import type { OperandReader } from './operands.ts';
import type { ReaderState } from './reader-state.ts';

const CONVENTION_MASK = 0x3ff;

/** Reads calls, invokes and callbrs, and the operand bundles that come before them. */
export class CallReader {
  bundles: OperandBundle[] | null = null;
  // What `readTarget` read.
  private type!: FunctionType;
  private callee!: Value;
  private arguments: Value[] = [];
  private attributes!: AttributeList;
  private readonly state: ReaderState;

  constructor(private readonly operands: OperandReader) {
    this.state = operands.state;
  }

  readBundle(): void {
    const { state, operands } = this;
    const tag = state.entry(state.bundleTags, operands.number(), 'operand bundle tag');
    const inputs: Value[] = [];
    while (operands.hasMore) {
      const isMetadata = state.stream.operands[operands.at] === BUNDLE_METADATA_MARKER;
      if (isMetadata) operands.at++;
      inputs.push(isMetadata ? operands.metadataValue() : operands.typedValue());
    }
    this.bundles ??= [];
    this.bundles.push({ tag, inputs });
  }

  readCall(): CallLike {
    const { operands } = this;
    const attributesId = operands.number();
    const bits = operands.number();
    const flags = bits & CallBit.HasFastMath ? decodeFlags(Opcode.Call, operands.number()) : 0;
    this.readTarget(attributesId, bits & CallBit.ExplicitType);
    const call = createCall(this.type, this.callee, this.arguments, this.attributes, this.bundles);
    call.flags = flags;
    if (bits & CallBit.NoTail) call.tailCallKind = TailCallKind.NoTail;
    else if (bits & CallBit.MustTail) call.tailCallKind = TailCallKind.MustTail;
    else if (bits & CallBit.Tail) call.tailCallKind = TailCallKind.Tail;
    return this.finish(call, bits >> 1);
  }

  readInvoke(): CallLike {
    const { operands } = this;
    const attributesId = operands.number();
    const bits = operands.number();
    const normal = operands.block();
    const unwind = operands.block();
    this.readTarget(attributesId, bits & INVOKE_EXPLICIT_TYPE);
    return this.finish(
      createInvoke(this.type, this.callee, this.arguments, normal, unwind, this.attributes, this.bundles),
      bits,
    );
  }

  readCallBr(): CallLike {
    const { operands } = this;
    const attributesId = operands.number();
    const bits = operands.number();
    const destinations: BasicBlock[] = [operands.block()];
    for (let count = operands.count(); count > 0; count--) destinations.push(operands.block());
    this.readTarget(attributesId, bits & CallBit.ExplicitType);
    if (this.callee.kind === ValueKind.InlineAsm) {
      const assembly = upgradeAsmGoto(this.callee, this.arguments, destinations.slice(1));
      if (assembly !== this.callee) {
        this.callee = assembly;
        this.type = assembly.functionType;
        this.arguments = this.arguments.slice(0, this.type.parameters.length);
      }
    }
    return this.finish(
      createCallBr(this.type, this.callee, this.arguments, destinations, this.attributes, this.bundles),
      bits >> 1,
    );
  }

  private finish(call: CallLike, convention: number): CallLike {
    if ((convention & CONVENTION_MASK) !== 0) call.callingConvention = convention & CONVENTION_MASK;
    this.bundles = null;
    return call;
  }

  private readTarget(attributesId: number, explicitTypeBit: number): void {
    const { state, operands } = this;
    if (explicitTypeBit === 0) state.fail('a call has no function type');
    const typeId = operands.number();
    const type = state.functionType(typeId);
    const { parameters } = type;
    this.type = type;
    this.callee = operands.typedValue();
    state.need(operands.at + parameters.length, 'a call');
    const values = new Array<Value>(parameters.length);
    for (let index = 0; index < parameters.length; index++) values[index] = operands.argument(parameters[index]);
    if (type.isVarArg) while (operands.hasMore) values.push(operands.typedValue());
    this.arguments = values;
    this.attributes = state.entry(state.attributeLists, attributesId, 'attribute list');
    if (state.hasTypedPointers) this.addPointeeTypes(typeId);
  }

  /** States in attributes the types that typed pointers implied. */
  private addPointeeTypes(typeId: number): void {
    const { state, callee } = this;
    this.attributes = withAttributeTypes(state, this.attributes, typeId);
    const indices = callee.kind === ValueKind.InlineAsm ? indirectAsmArguments(callee) : needsElementType(callee);
    for (const index of indices) {
      this.attributes = withPointeeType(state, this.attributes, typeId, index, Attribute.ElementType);
    }
  }
}
