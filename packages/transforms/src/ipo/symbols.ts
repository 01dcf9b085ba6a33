// Small passes over the symbols of a module.

import {
  type Constant,
  DllStorage,
  type GlobalValue,
  type GlobalVariable,
  Linkage,
  MetadataKind,
  type Module,
  Opcode,
  stripDebugInfo,
  type Type,
  TypeKind,
  UnnamedAddress,
  type Value,
  ValueKind,
  Visibility,
} from '@tsllvm/ir-core';
import { inferLibraryAttributes } from '../analysis/memory/library-functions.ts';
import { CFG } from '../pass-manager/analysis.ts';
import { type ModulePass, modulePass } from '../pass-manager/pass.ts';
import { usedGlobals } from './globals.ts';

function isMergeable(variable: GlobalVariable, used: ReadonlySet<Value>): boolean {
  if (!variable.isConstant || !variable.hasDefinitiveInitializer || variable.type.addressSpace !== 0) return false;
  if (variable.section !== '' || variable.isThreadLocal || variable.comdat !== null || used.has(variable)) return false;
  return variable.hasExactDefinition && variable.attachments.every(({ kind }) => kind === MetadataKind.Dbg);
}

export const constantMerge: ModulePass = modulePass(
  'constmerge',
  { description: 'Merge constants with equal contents whose addresses do not matter', preserves: CFG },
  (module, context) => {
    const used = usedGlobals(module);
    const isReplaceable = (variable: GlobalVariable): boolean =>
      variable.hasLocalLinkage && variable.unnamedAddress === UnnamedAddress.Global;
    const candidates = module.variables.filter((variable) => isMergeable(variable, used));
    const survivors = new Map<Constant | null, GlobalVariable>();
    for (const variable of candidates) if (!isReplaceable(variable)) survivors.set(variable.initializer, variable);
    let changed = false;
    for (const variable of candidates.filter(isReplaceable)) {
      const survivor = survivors.get(variable.initializer);
      if (survivor === undefined) {
        survivors.set(variable.initializer, variable);
        continue;
      }
      if (variable.alignment !== survivor.alignment) {
        survivor.alignment = Math.max(
          context.layout.variableAlignment(variable),
          context.layout.variableAlignment(survivor),
        );
      }
      for (const { kind, node } of variable.attachments) survivor.addMetadata(kind, node);
      variable.replaceAllUsesWith(survivor);
      variable.eraseFromParent();
      context.count('Number of identical global constants merged');
      changed = true;
    }
    return changed;
  },
);

export const eliminateAvailableExternally: ModulePass = modulePass(
  'elim-avail-extern',
  { description: 'Turn available_externally definitions into declarations', reportsChanges: true },
  (module, context) => {
    let changed = false;
    for (const global of [...module.variables, ...module.functions]) {
      if (global.linkage !== Linkage.AvailableExternally) continue;
      if (global.kind === ValueKind.Function) global.deleteBody();
      else global.initializer = null;
      global.linkage = Linkage.External;
      context.count('Number of definitions removed');
      changed = true;
    }
    return changed;
  },
);

/** Symbols that the code generator may come to refer to. */
const RUNTIME_SYMBOLS = /^(llvm\..*|__stack_chk_(fail|guard))$/s;

/** Gives internal linkage to each definition that `mustPreserve` does not claim. Returns how many those were. */
export function internalizeModule(module: Module, mustPreserve: (global: GlobalValue) => boolean): number {
  const used = usedGlobals(module);
  const stays = (global: GlobalValue): boolean =>
    !global.hasLocalLinkage &&
    (global.isDeclarationForLinker ||
      global.linkage === Linkage.Appending ||
      global.dllStorage === DllStorage.Export ||
      (global.kind === ValueKind.GlobalVariable && global.isExternallyInitialized) ||
      used.has(global) ||
      RUNTIME_SYMBOLS.test(global.name) ||
      mustPreserve(global));
  const keptComdats = new Set(module.globalValues.filter(stays).map((global) => global.comdat));
  let count = 0;
  for (const global of module.globalValues) {
    if (global.comdat === null ? stays(global) : keptComdats.has(global.comdat)) continue;
    // The linker must no longer trade this copy for another object's.
    global.comdat = null;
    if (global.hasLocalLinkage) continue;
    global.linkage = Linkage.Internal;
    global.visibility = Visibility.Default;
    count++;
  }
  return count;
}

function matchesGlob(pattern: string, name: string): boolean {
  const [first, ...rest] = pattern.split('*');
  const last = rest.pop();
  if (last === undefined) return name === first;
  let position = name.startsWith(first) ? first.length : -1;
  for (const part of rest) {
    const found = position < 0 ? -1 : name.indexOf(part, position);
    position = found < 0 ? -1 : found + part.length;
  }
  return position >= 0 && name.slice(position).endsWith(last);
}

export const internalize = modulePass(
  'internalize',
  {
    description: 'Make all definitions internal but those listed',
    reportsChanges: true,
    options: {
      'preserve-gv': {
        default: '',
        help: 'The symbols to keep, with commas between; * matches any text',
        flag: 'internalize-public-api-list',
      },
    },
  },
  (module, context, options) => {
    const listed = options['preserve-gv'].split(',').filter((name) => name !== '');
    const names = new Set(listed);
    const patterns = listed.filter((name) => name.includes('*'));
    const count = internalizeModule(
      module,
      ({ name }) => names.has(name) || patterns.some((glob) => matchesGlob(glob, name)),
    );
    context.count('Number of symbols internalized', count);
    return count > 0;
  },
);

export const inferAttributes: ModulePass = modulePass(
  'inferattrs',
  { description: 'Give declarations of library functions their known attributes', preserves: CFG, needsBodies: false },
  (module, context) => {
    const inferred = module.functions.filter((fn) => fn.isDeclaration && inferLibraryAttributes(fn));
    context.count('Number of declarations given attributes', inferred.length);
    return inferred.length > 0;
  },
);

/** Any pass over the whole module has this effect: the passes after it may rely on the uses of globals. */
export const requireGlobalsAliasing: ModulePass = modulePass(
  'require<globals-aa>',
  { description: 'Let alias analysis look at all the uses of internal variables', required: true },
  () => false,
);

export const stripDeadPrototypes: ModulePass = modulePass(
  'strip-dead-prototypes',
  { description: 'Delete unused declarations', reportsChanges: true },
  (module) => {
    const dead = module.globalValues.filter((global) => global.isDeclaration && !global.hasUses);
    for (const global of dead) global.eraseFromParent();
    return dead.length > 0;
  },
);

export const stripDebug: ModulePass = modulePass(
  'strip-debug',
  { description: 'Remove debug info', preserves: CFG, required: true },
  (module) => stripDebugInfo(module),
);

export const strip: ModulePass = modulePass(
  'strip',
  { description: 'Remove debug info and all names that do not affect linking', preserves: CFG, required: true },
  (module) => {
    stripDebugInfo(module);
    const used = usedGlobals(module);
    const types = new Set<Type>();
    for (const global of module.globalValues) {
      if (global.hasLocalLinkage && !used.has(global) && global.comdat?.name !== global.name) global.name = '';
      types.add(global.valueType);
    }
    for (const fn of module.functions) {
      for (const value of [...fn.arguments, ...fn.blocks]) value.name = '';
      for (const instruction of fn.instructions) {
        instruction.name = '';
        types.add(instruction.type);
        if (instruction.opcode === Opcode.Alloca) types.add(instruction.allocatedType);
        else if (instruction.opcode === Opcode.GetElementPtr) types.add(instruction.sourceElementType);
      }
    }
    for (const type of types) {
      for (const subtype of type.subtypes) types.add(subtype);
      if (type.kind === TypeKind.Struct && type.name !== '') module.context.renameStruct(type, '');
    }
    return true;
  },
);
