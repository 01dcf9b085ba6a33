// Debug info within function bodies: the locations of instructions, and debug records.

import { Attribute } from '../attributes/index.ts';
import { DIFlag, DW_OP, isNode, isValidExpression, MDKind, type MDNode, type Metadata } from '../metadata/index.ts';
import { DEBUG_RECORD_NAMES, type DebugRecord, DebugRecordKind, isUndefOrPoison, ValueKind } from '../model/index.ts';
import { checkFragment, subprogramOf } from './debug-nodes.ts';
import { checkMetadataGraph, checkMetadataOperand } from './metadata.ts';
import { checkDebugInfo, failDebugInfo, nameOf, noteAt, type ProblemSubject } from './problem.ts';
import type { BodyState } from './state.ts';

export function checkDebugLocation(body: BodyState, location: MDNode, user: ProblemSubject): void {
  const { shared, subprogram } = body;
  checkDebugInfo(location.kind === MDKind.DILocation, user, 'a !dbg attachment of an instruction must be a DILocation');
  checkMetadataGraph(shared, location, true);
  if (location.atomGroup !== 0) {
    checkDebugInfo(
      subprogramOf(shared, location.scope)?.keyInstructions,
      user,
      "a location with an 'atomGroup' must be in a subprogram with 'keyInstructions'",
    );
  }
  const context = location.nodeAt(1) ?? location.nodeAt(0);
  if (subprogram !== null && context !== body.soundScope) {
    if (subprogramOf(shared, context) !== subprogram) {
      failDebugInfo(
        user,
        `this !dbg location is not within the subprogram of ${nameOf(body.fn)}`,
        noteAt(location, 'the location is here'),
      );
    }
    body.soundScope = context;
  }
  body.soundLocation = location;
}

export function checkAssignmentOwner({ shared, fn }: BodyState, id: MDNode, user: ProblemSubject): void {
  checkDebugInfo(
    (shared.nodeOwners.get(id) ?? fn) === fn,
    user,
    'a DIAssignID cannot be used in more than one function',
  );
  shared.nodeOwners.set(id, fn);
}

function expectNode(
  body: BodyState,
  record: DebugRecord,
  role: string,
  metadata: Metadata | null,
  kind: MDKind,
): MDNode {
  if (!isNode(metadata) || metadata.kind !== kind)
    failDebugInfo(record, `the ${role} of #dbg_${DEBUG_RECORD_NAMES[record.kind]} must be a ${MDKind[kind]}`);
  checkMetadataGraph(body.shared, metadata, kind === MDKind.DILocation);
  return metadata;
}

function checkLocationOperand(
  body: BodyState,
  record: DebugRecord,
  metadata: Metadata | null,
  allowsList: boolean,
): void {
  const isEmpty = metadata?.kind === MDKind.Tuple && metadata.operands.length === 0;
  const isValues = metadata?.kind === MDKind.Value || (allowsList && metadata?.kind === MDKind.DIArgList);
  checkDebugInfo(isEmpty || isValues, record, 'the location of a debug record must be a value, a DIArgList or !{}');
  checkMetadataOperand(body, metadata, record);
}

function checkParameterVariable(body: BodyState, record: DebugRecord, variable: MDNode): void {
  const number = variable.arg;
  if (number === 0) return;
  body.parameterVariables ??= new Map();
  const other = body.parameterVariables.get(number) ?? variable;
  if (other !== variable)
    failDebugInfo(record, `two variables claim to be parameter ${number}`, noteAt(other, 'this is the other'));
  body.parameterVariables.set(number, variable);
}

function checkEntryValue(record: DebugRecord, { scalars }: MDNode): void {
  if (scalars[scalars[0] === DW_OP.LLVM_arg ? 2 : 0] !== DW_OP.LLVM_entry_value) return;
  const value = record.location?.kind === MDKind.Value ? record.location.value : null;
  const isAllowed =
    value !== null &&
    (isUndefOrPoison(value) || (value.kind === ValueKind.Argument && value.attributes.has(Attribute.SwiftAsync)));
  checkDebugInfo(isAllowed, record, "in IR, an entry value can only describe a 'swiftasync' argument");
}

function checkVariableRecord(body: BodyState, record: DebugRecord, variable: MDNode): void {
  const { location } = record;
  checkLocationOperand(body, record, location, true);
  if (record.kind === DebugRecordKind.Declare && location?.kind === MDKind.Value) {
    checkDebugInfo(
      location.value.type.isPointer() || location.value.type.isInteger(),
      record,
      'the location of #dbg_declare must be a pointer or an integer',
    );
  }
  const expression = expectNode(body, record, 'expression', record.expression, MDKind.DIExpression);
  if (record.kind === DebugRecordKind.Assign) {
    checkAssignmentOwner(body, expectNode(body, record, 'id', record.assignId, MDKind.DIAssignID), record);
    checkLocationOperand(body, record, record.address, false);
    expectNode(body, record, 'address expression', record.addressExpression, MDKind.DIExpression);
  }
  if (expression.scalars.length === 0 || !isValidExpression(expression)) return;
  // Front ends describe the members of an anonymous union as artificial variables that share its storage.
  if (!(variable.flags & DIFlag.Artificial)) checkFragment(body.shared, variable, expression, record);
  checkEntryValue(record, expression);
}

export function checkDebugRecord(body: BodyState, record: DebugRecord): void {
  const isLabel = record.kind === DebugRecordKind.Label;
  const described = expectNode(
    body,
    record,
    isLabel ? 'label' : 'variable',
    record.variable,
    isLabel ? MDKind.DILabel : MDKind.DILocalVariable,
  );
  if (!isLabel) checkVariableRecord(body, record, described);
  const location = expectNode(body, record, 'source location', record.debugLocation, MDKind.DILocation);
  if (location !== body.soundLocation) checkDebugLocation(body, location, record);
  const scope = described.scope;
  if (
    scope !== location.operands[0] &&
    subprogramOf(body.shared, scope) !== subprogramOf(body.shared, location.nodeAt(0))
  ) {
    failDebugInfo(
      record,
      `the ${isLabel ? 'label' : 'variable'} and the location of this debug record are in different subprograms`,
    );
  }
  if (!isLabel && body.subprogram !== null && location.operands[1] === null)
    checkParameterVariable(body, record, described);
}
