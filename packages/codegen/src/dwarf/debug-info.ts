// The DWARF of one module. Its compile units become a single one, since an assembler makes only one line table.

import {
  DW_LANG,
  DW_LNAME,
  DW_OP,
  DW_TAG,
  EmissionKind,
  fragmentOf,
  type IRFunction,
  isDILocalScope,
  type MDNode,
  MetadataKind,
  type Module,
} from '@tsllvm/ir-core';
import { PRIVATE_PREFIX, type SectionSpec, type Streamer, sectionKey } from '@tsllvm/object';
import { integerModuleFlag } from '../attributes/module-flags.ts';
import type { AssemblyTarget } from '../emit/options.ts';
import type { Symbols } from '../emit/symbols.ts';
import { CodeEntries } from './code-entries.ts';
import { DW_AT, DW_FORM } from './constants.ts';
import { Descriptions, isSignedType, nodesOf } from './descriptions.ts';
import { Entry, type Range } from './entry.ts';
import { encodeLocation, type LocationPart, symbolAddress } from './expressions.ts';
import { FileTable } from './files.ts';
import { FunctionDebugInfo, lexicalScope } from './function-debug-info.ts';
import { SectionWriter } from './section-writer.ts';

const LINE_TABLE = `${PRIVATE_PREFIX}line_table`;

function hasDebugInfo(unit: MDNode | null | undefined): boolean {
  return unit !== null && unit !== undefined && unit.emissionKind !== EmissionKind.NoDebug;
}

function languageOf({ language, sourceLanguageName }: MDNode): number {
  return sourceLanguageName === 0 ? language : (DW_LANG[DW_LNAME[sourceLanguageName] as keyof typeof DW_LANG] ?? 0);
}

export class DebugInfo {
  readonly version: number;
  hasLocationLists = false;
  private readonly files: FileTable;
  private readonly functions: FunctionDebugInfo[] = [];
  /** Runs of functions that lie next to each other, and the run that each section ends with. */
  private readonly runs: FunctionDebugInfo[][] = [];
  private readonly openRuns = new Map<string, FunctionDebugInfo[]>();

  /** Undefined if the module asks for no debug information. */
  static of(module: Module, target: AssemblyTarget<Streamer>, symbols: Symbols): DebugInfo | undefined {
    const units = module.namedMetadata.get('llvm.dbg.cu')?.filter(hasDebugInfo) ?? [];
    return units.length > 0 ? new DebugInfo(module, target, symbols, units) : undefined;
  }

  private constructor(
    private readonly module: Module,
    private readonly target: AssemblyTarget<Streamer>,
    private readonly symbols: Symbols,
    private readonly units: readonly MDNode[],
  ) {
    this.version = integerModuleFlag(module, 'Dwarf Version') >= 5 ? 5 : 4;
    this.files = new FileTable(target.out, this.version, units[0].file!);
  }

  /** To be called within the module's first fragment. */
  begin(): void {
    this.files.declareRoot();
  }

  beginFunction(fn: IRFunction, index: number, section: SectionSpec): FunctionDebugInfo | undefined {
    const subprogram = fn.getMetadata(MetadataKind.Dbg);
    const key = sectionKey(section);
    if (subprogram === null || !hasDebugInfo(subprogram.unit)) {
      this.openRuns.delete(key);
      return undefined;
    }
    const info = new FunctionDebugInfo(this.target.out, this.files, subprogram, index, this);
    this.functions.push(info);
    if (!this.openRuns.get(key)?.push(info)) this.openRuns.set(key, this.runs[this.runs.push([info]) - 1]);
    return info;
  }

  emit(): void {
    const { out, threadLocalOffsetModifier } = this.target;
    const descriptions = new Descriptions(this.unitEntry(), this.files);
    const variables = this.globalVariables();
    const localScopes = [...variables.keys()].flatMap(({ scope }) =>
      isDILocalScope(scope) ? [lexicalScope(scope!)] : [],
    );
    new CodeEntries(descriptions, this.files, new Set(localScopes)).addFunctions(this.functions);
    for (const [variable, parts] of variables) addValue(descriptions.entryFor(variable), variable, parts);
    for (const { enums, retainedTypes, imports } of this.units) {
      for (const node of [enums, retainedTypes, imports].flatMap(nodesOf)) descriptions.entryFor(node);
    }
    descriptions.complete();
    new SectionWriter(out, this.version, threadLocalOffsetModifier ?? 0).write(descriptions.unit);
    // The table itself is made from the `file` and `location` directives.
    out.switchSection(out.format.section('.debug_line'));
    out.bind(out.symbol(LINE_TABLE));
  }

  private unitEntry(): Entry {
    const [first] = this.units;
    const unit = new Entry(DW_TAG.compile_unit);
    unit.string(DW_AT.producer, first.producer).positive(DW_AT.language, languageOf(first));
    unit.string(DW_AT.name, first.file!.filename).string(DW_AT.comp_dir, first.file!.directory);
    unit.add(DW_AT.stmt_list, DW_FORM.sec_offset, LINE_TABLE);
    const ranges = this.runs.map(
      (run): Range => ({ begin: run[0].root.ranges[0].begin, end: run.at(-1)!.root.ranges[0].end }),
    );
    // This is the base address of all range lists, whose entries are absolute.
    if (ranges.length > 0) unit.add(DW_AT.low_pc, DW_FORM.addr, 0).add(DW_AT.ranges, DW_FORM.sec_offset, ranges);
    return unit;
  }

  /** Each DIGlobalVariable, with what is known of where it lives. */
  private globalVariables(): Map<MDNode, LocationPart[]> {
    const variables = new Map<MDNode, LocationPart[]>();
    const add = ({ variable, expression }: MDNode, base: LocationPart['base']): void => {
      const part = { base, expression, fragment: expression && fragmentOf(expression) };
      if (variable !== null && !variables.get(variable)?.push(part)) variables.set(variable, [part]);
    };
    const attached = new Set<MDNode>();
    for (const global of this.module.variables) {
      for (const { kind, node } of global.isDeclarationForLinker ? [] : global.attachments) {
        if (kind !== MetadataKind.Dbg) continue;
        attached.add(node);
        const hasLocation = !global.isThreadLocal || this.target.threadLocalOffsetModifier !== undefined;
        add(node, hasLocation ? symbolAddress(this.symbols.nameOf(global), global.isThreadLocal) : []);
      }
    }
    for (const unit of this.units) for (const node of nodesOf(unit.globals)) if (!attached.has(node)) add(node, []);
    return variables;
  }
}

function addValue(entry: Entry, variable: MDNode, parts: readonly LocationPart[]): void {
  const [operation, value, last, beyond] = parts[0].expression?.scalars ?? [];
  const isConstant =
    (operation === DW_OP.constu || operation === DW_OP.consts) && last === DW_OP.stack_value && beyond === undefined;
  if (isConstant && parts.length === 1 && parts[0].base.length === 0) {
    const isSigned = isSignedType(variable.type);
    entry.constant(DW_AT.const_value, isSigned ? BigInt.asIntN(64, BigInt(value)) : BigInt(value), isSigned);
    return;
  }
  const isKnown = ({ base, expression }: LocationPart): boolean =>
    base.length > 0 || expression?.scalars[0] === DW_OP.constu;
  entry.expression(DW_AT.location, encodeLocation(parts.filter(isKnown)));
}
