// Named metadata, module flags among it.

import { isNode, MDKind, type MDNode } from '../metadata/index.ts';
import { ValueKind } from '../model/index.ts';
import { checkMetadataGraph } from './metadata.ts';
import { check, checkDebugInfo, fail, noteAt } from './problem.ts';
import type { ModuleState } from './state.ts';
import { checkAccessTag } from './tbaa.ts';
import { integerAt, stripPointerCasts } from './values.ts';

enum Behavior {
  Error = 1,
  Warning,
  Require,
  Override,
  Append,
  AppendUnique,
  Max,
  Min,
}

function checkProfileEdge(flag: MDNode, edge: MDNode | null): void {
  check(
    edge?.operands.length === 3,
    flag,
    'each entry of "CG Profile" must be a node with a caller, a callee and a count',
  );
  for (const index of [0, 1]) {
    const value = edge.valueAt(index);
    check(
      edge.operands[index] === null || (value !== null && stripPointerCasts(value).kind === ValueKind.Function),
      edge,
      'the caller and the callee in "CG Profile" must be functions or null',
    );
  }
  check(edge.valueAt(2)?.type.isInteger(), edge, 'the count in "CG Profile" must be an integer constant');
}

function checkFlagValue(state: ModuleState, flag: MDNode, behavior: Behavior, name: string): void {
  const integer = integerAt(flag, 2);
  const node = flag.nodeAt(2);
  if (behavior === Behavior.Min)
    check(
      integer !== null && integer.signed >= 0n,
      flag,
      "the value of a 'min' module flag must be a non-negative integer constant",
    );
  else if (behavior === Behavior.Max)
    check(integer, flag, "the value of a 'max' module flag must be an integer constant");
  else if (behavior === Behavior.Require) {
    check(
      node?.operands.length === 2 && node.stringAt(0) !== null,
      flag,
      "the value of a 'require' module flag must be a pair of a flag's name and its value",
    );
  } else if (behavior === Behavior.Append || behavior === Behavior.AppendUnique)
    check(node, flag, "the value of an 'append' module flag must be a node");
  if (name === 'wchar_size' || name === 'SemanticInterposition')
    check(integer, flag, `the module flag "${name}" must be an integer constant`);
  else if (name === 'Linker Options') {
    check(
      state.module.namedMetadata.has('llvm.linker.options'),
      flag,
      'the module flag "Linker Options" is no longer supported: use !llvm.linker.options',
    );
  } else if (name === 'CG Profile') {
    check(node, flag, 'the module flag "CG Profile" must be a node');
    for (const edge of node.operands) checkProfileEdge(flag, isNode(edge) ? edge : null);
  }
}

function checkModuleFlags(state: ModuleState, flags: readonly MDNode[]): void {
  const byName = new Map<string, MDNode>();
  const requirements: MDNode[] = [];
  for (const flag of flags) {
    state.attempt(() => {
      check(flag.operands.length === 3, flag, 'a module flag must have 3 operands: a behavior, a name and a value');
      const behavior = integerAt(flag, 0)?.number ?? 0;
      check(
        behavior >= Behavior.Error && behavior <= Behavior.Min,
        flag,
        'the behavior of a module flag must be an integer constant from 1 to 8',
      );
      const name = flag.stringAt(1);
      check(name !== null, flag, 'the name of a module flag must be a string');
      checkFlagValue(state, flag, behavior, name);
      const earlier = byName.get(name);
      if (behavior === Behavior.Require) requirements.push(flag.nodeAt(2)!);
      else if (earlier === undefined) byName.set(name, flag);
      else fail(flag, `the module flag "${name}" is given twice`, noteAt(earlier, 'the first is here'));
    });
  }
  for (const requirement of requirements) {
    const name = requirement.stringAt(0)!;
    const flag = byName.get(name);
    check(flag, requirement, `the module flag "${name}" is required, but is not present`);
    if (flag.operands[2] !== requirement.operands[1])
      fail(requirement, `the module flag "${name}" does not have the required value`, noteAt(flag, 'the flag is here'));
  }
  const isWhole = byName.has('aarch64-elf-pauthabi-platform') === byName.has('aarch64-elf-pauthabi-version');
  check(
    isWhole,
    'llvm.module.flags',
    'the module flags "aarch64-elf-pauthabi-platform" and "aarch64-elf-pauthabi-version" must be given together',
  );
}

export function checkNamedMetadata(state: ModuleState, name: string, nodes: readonly MDNode[]): void {
  for (const node of nodes) checkMetadataGraph(state, node, true);
  switch (name) {
    case 'llvm.module.flags':
      checkModuleFlags(state, nodes);
      break;
    case 'llvm.ident':
    case 'llvm.commandline':
      for (const node of nodes)
        check(
          node.operands.length === 1 && node.stringAt(0) !== null,
          node,
          `each entry of !${name} must have one operand, a string`,
        );
      break;
    case 'llvm.errno.tbaa':
      check(nodes.length > 0, name, '!llvm.errno.tbaa must have at least one operand');
      for (const node of nodes) checkAccessTag(state, node);
      break;
    case 'llvm.dbg.cu':
      for (const node of nodes)
        checkDebugInfo(node.kind === MDKind.DICompileUnit, node, 'each entry of !llvm.dbg.cu must be a DICompileUnit');
      break;
    default:
      checkDebugInfo(
        !name.startsWith('llvm.dbg.'),
        name,
        `!${name} is not known, and names that start with 'llvm.dbg.' are reserved`,
      );
  }
}
