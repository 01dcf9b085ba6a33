import {
  type DebugFields,
  DIFlag,
  DISPFlag,
  DW_ATE,
  DW_LANG,
  DW_TAG,
  EmissionKind,
  isDILocalScope,
  isDIType,
  MDKind,
  type MDNode,
  type Metadata,
  MetadataKind,
  type MetadataStore,
  type NodeKind,
} from '../metadata/index.ts';
import {
  constantInt,
  GlobalVariable,
  IRFunction,
  Module,
  type StructType,
  TypeKind,
  ValueKind,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { FlagBehavior } from '../upgrade/index.ts';
import { DEBUG_INFO_VERSION } from '../verifier/index.ts';
import { checkArray, refuse } from './misuse.ts';

export interface CompileUnitOptions {
  readonly filename: string;
  readonly directory?: string;
  readonly producer?: string;
  /** By default C, whose expressions a debugger then uses. */
  readonly language?: DW_LANG;
  readonly isOptimized?: boolean;
  readonly emissionKind?: EmissionKind;
}

/** Where something is declared. By default in the compile unit's file, on no line. */
export interface DeclarationOptions {
  readonly line?: number;
  readonly file?: MDNode;
  readonly scope?: MDNode;
}

export interface DebugMember {
  readonly name: string;
  readonly type: MDNode;
}

/** A callback gets the type itself, for members that point to it. */
type Members = readonly DebugMember[] | ((self: MDNode) => readonly DebugMember[]);

const DWARF_VERSION = 5;

function debugType(type: MDNode, role: string): MDNode {
  if (!isDIType(type)) refuse(role, 'a debug type', type, "make one with DIBuilder's basicType or its like");
  return type;
}

/** Null stands for `void`. */
function optionalType(type: MDNode | null, role: string): MDNode | null {
  return type === null ? null : debugType(type, role);
}

function localScope(scope: MDNode): MDNode {
  if (!isDILocalScope(scope)) refuse('the scope', 'a subprogram or a lexical block', scope);
  return scope;
}

/** Typedefs and qualifiers have no size of their own. */
function bitsOf(type: MDNode): number {
  let sized: MDNode | null = type;
  while (sized !== null && sized.size === null) sized = sized.baseType;
  const size = sized?.size?.kind === MDKind.Value ? sized.size.value : null;
  return size?.kind === ValueKind.ConstantInt ? size.number : 0;
}

/** Describes one source file to debuggers. The module is complete after every call: there is nothing to finalise. */
export class DIBuilder {
  readonly file: MDNode;
  readonly compileUnit: MDNode;
  private readonly metadata: MetadataStore;

  constructor(
    readonly module: Module,
    options: CompileUnitOptions,
  ) {
    if (!(module instanceof Module)) refuse("a DIBuilder's first argument", 'a module', module);
    const { filename, directory, producer = 'tsllvm', language = DW_LANG.C99, isOptimized = false } = options ?? {};
    const { emissionKind = EmissionKind.FullDebug } = options ?? {};
    this.metadata = module.context.metadata;
    this.file = this.sourceFile(filename, directory);
    this.compileUnit = this.metadata.create(
      MDKind.DICompileUnit,
      { file: this.file, producer, language, isOptimized, emissionKind },
      true,
    );
    this.namedMetadata('llvm.dbg.cu').push(this.compileUnit);
    this.addFlag(FlagBehavior.Max, 'Dwarf Version', DWARF_VERSION);
    this.addFlag(FlagBehavior.Warning, 'Debug Info Version', DEBUG_INFO_VERSION);
  }

  /** Another file, such as an included one. */
  sourceFile(filename: string, directory = '.'): MDNode {
    if (typeof filename !== 'string' || filename === '')
      refuse('the filename', 'the name of the source file', filename);
    return this.metadata.create(MDKind.DIFile, { filename, directory });
  }

  // Types

  basicType(name: string, bits: number, encoding: DW_ATE): MDNode {
    if (!(encoding in DW_ATE)) refuse('the encoding', 'one such as DW_ATE.signed', encoding);
    return this.metadata.create(MDKind.DIBasicType, { name, size: this.integer(bits), encoding });
  }

  /** With null, `void *`. */
  pointerType(pointee: MDNode | null): MDNode {
    const size = this.integer(this.module.dataLayout.pointerBits());
    const baseType = optionalType(pointee, 'what is pointed to');
    return this.metadata.create(MDKind.DIDerivedType, { tag: DW_TAG.pointer_type, baseType, size });
  }

  constType(type: MDNode): MDNode {
    return this.metadata.create(MDKind.DIDerivedType, {
      tag: DW_TAG.const_type,
      baseType: debugType(type, 'the type'),
    });
  }

  typedef(name: string, type: MDNode, options: DeclarationOptions = {}): MDNode {
    const baseType = debugType(type, `the type of '${name}'`);
    return this.declare(MDKind.DIDerivedType, { tag: DW_TAG.typedef, name, baseType }, options);
  }

  /** With a length for each dimension. */
  arrayType(element: MDNode, ...lengths: [number, ...number[]]): MDNode {
    const ranges = lengths.map((length) => this.metadata.create(MDKind.DISubrange, { count: this.integer(length) }));
    return this.metadata.create(MDKind.DICompositeType, {
      tag: DW_TAG.array_type,
      baseType: debugType(element, "an array's element"),
      size: this.integer(lengths.reduce((bits, length) => bits * length, bitsOf(element))),
      elements: this.metadata.tuple(ranges),
    });
  }

  /** Takes its size and its offsets from the IR type, which has a field for each member. */
  structType(name: string, layout: StructType, members: Members, options: DeclarationOptions = {}): MDNode {
    if (layout?.kind !== TypeKind.Struct) refuse(`the layout of '${name}'`, 'an IR struct type', layout);
    const { dataLayout } = this.module;
    const size = this.integer(8 * dataLayout.allocSize(layout));
    const struct = this.declare(MDKind.DICompositeType, { tag: DW_TAG.structure_type, name, size }, options, true);
    const { length } = this.setMembers(struct, members, dataLayout.fieldOffsets(layout));
    if (length !== layout.elementCount)
      throw new UsageError(`${layout} has ${layout.elementCount} fields: describe each, not ${length}`);
    return struct;
  }

  unionType(name: string, members: Members, options: DeclarationOptions = {}): MDNode {
    const union = this.declare(MDKind.DICompositeType, { tag: DW_TAG.union_type, name }, options, true);
    const bits = this.setMembers(union, members, []).reduce((most, member) => Math.max(most, bitsOf(member)), 0);
    this.metadata.setField(union, 'size', this.integer(bits));
    return union;
  }

  enumerationType(
    name: string,
    base: MDNode,
    values: Readonly<Record<string, number | bigint>>,
    options: DeclarationOptions = {},
  ): MDNode {
    const size = this.integer(bitsOf(debugType(base, `the base of '${name}'`)));
    const isUnsigned = base.encoding === DW_ATE.unsigned || base.encoding === DW_ATE.unsigned_char;
    const enumerators = Object.entries(values).map(([label, enumeratorValue]) =>
      this.metadata.create(MDKind.DIEnumerator, { name: label, enumeratorValue, isUnsigned }),
    );
    const fields = {
      tag: DW_TAG.enumeration_type,
      name,
      baseType: base,
      size,
      elements: this.metadata.tuple(enumerators),
    };
    return this.list('enums', this.declare(MDKind.DICompositeType, fields, options));
  }

  /** With a null result, it returns `void`. */
  functionType(result: MDNode | null, parameters: readonly MDNode[] = []): MDNode {
    checkArray(parameters, 'the parameters');
    const types = [optionalType(result, 'the result'), ...parameters.map((type) => debugType(type, 'a parameter'))];
    return this.metadata.create(MDKind.DISubroutineType, { types: this.metadata.tuple(types) });
  }

  // Scopes

  namespace(name: string, scope: MDNode | null = null): MDNode {
    return this.metadata.create(MDKind.DINamespace, { name, scope });
  }

  /** Describes a function that will have a body. `name` is its name in the source, if that is not its symbol. */
  subprogram(fn: IRFunction, type: MDNode, options: DeclarationOptions & { readonly name?: string } = {}): MDNode {
    if (!(fn instanceof IRFunction) || fn.parent !== this.module)
      refuse('a subprogram', "for one of this module's functions", fn);
    if (type?.kind !== MDKind.DISubroutineType)
      refuse(`the debug type of @${fn.name}`, "made by DIBuilder's functionType", type);
    const { name = fn.name, line, scope = this.file } = options;
    let spFlags: number = DISPFlag.Definition;
    if (fn.hasLocalLinkage) spFlags |= DISPFlag.LocalToUnit;
    if (this.compileUnit.isOptimized) spFlags |= DISPFlag.Optimized;
    const linkageName = name === fn.name ? '' : fn.name;
    const fields = {
      name,
      linkageName,
      type,
      scopeLine: line,
      flags: DIFlag.Prototyped,
      spFlags,
      unit: this.compileUnit,
    };
    const subprogram = this.declare(MDKind.DISubprogram, fields, { ...options, scope }, true);
    fn.setMetadata(MetadataKind.Dbg, subprogram);
    return subprogram;
  }

  lexicalBlock(scope: MDNode, line = 0, column = 0): MDNode {
    return this.metadata.create(
      MDKind.DILexicalBlock,
      { scope: localScope(scope), file: scope.file, line, column },
      true,
    );
  }

  // Variables

  /** `IRBuilder.dbgDeclare` then says where it lives. */
  localVariable(scope: MDNode, name: string, type: MDNode, line = 0): MDNode {
    return this.local(scope, { name, type, line });
  }

  /** `index` counts from 0, as `Argument.index` does. */
  parameter(subprogram: MDNode, index: number, name: string, type: MDNode, line: number = subprogram?.line): MDNode {
    if (!Number.isInteger(index) || index < 0) refuse("a parameter's index", 'a whole number from 0', index);
    return this.local(subprogram, { name, type, line, arg: index + 1 });
  }

  globalVariable(
    global: GlobalVariable,
    type: MDNode,
    options: DeclarationOptions & { readonly name?: string } = {},
  ): MDNode {
    if (!(global instanceof GlobalVariable) || global.parent !== this.module)
      refuse('a global variable', "one of this module's", global);
    const { name = global.name, scope = this.compileUnit } = options;
    const fields = {
      name,
      linkageName: name === global.name ? '' : global.name,
      type: debugType(type, `the type of '${name}'`),
      isLocal: global.hasLocalLinkage,
    };
    const variable = this.declare(MDKind.DIGlobalVariable, fields, { ...options, scope }, true);
    const placed = this.metadata.create(MDKind.DIGlobalVariableExpression, {
      variable,
      expression: this.metadata.expression(),
    });
    global.addMetadata(MetadataKind.Dbg, this.list('globals', placed));
    return variable;
  }

  private local(scope: MDNode, fields: Partial<DebugFields>): MDNode {
    debugType(fields.type!, `the type of '${fields.name}'`);
    return this.metadata.create(MDKind.DILocalVariable, { ...fields, scope: localScope(scope), file: scope.file });
  }

  private declare(kind: NodeKind, fields: Partial<DebugFields>, place: DeclarationOptions, isDistinct = false): MDNode {
    const { line, scope, file = this.file } = place;
    return this.metadata.create(kind, { ...fields, line, scope, file }, isDistinct);
  }

  private setMembers(owner: MDNode, members: Members, offsets: readonly number[]): MDNode[] {
    const list = typeof members === 'function' ? members(owner) : members;
    checkArray(list, `the members of '${owner.name}'`);
    const nodes = list.map(({ name, type }, index) => {
      const size = this.integer(bitsOf(debugType(type, `the type of '${name}'`)));
      const offset = offsets[index] ? this.integer(8 * offsets[index]) : null;
      const place = { scope: owner, file: owner.file!, line: owner.line };
      return this.declare(MDKind.DIDerivedType, { tag: DW_TAG.member, name, baseType: type, size, offset }, place);
    });
    this.metadata.setField(owner, 'elements', this.metadata.tuple(nodes));
    return nodes;
  }

  /** Appends to a list of the compile unit. The list is distinct, so that it can grow in place. */
  private list(field: 'enums' | 'globals', node: MDNode): MDNode {
    const list = this.compileUnit[field] ?? this.metadata.distinctTuple([]);
    this.metadata.setField(this.compileUnit, field, list);
    this.metadata.setOperand(list, list.operands.length, node);
    return node;
  }

  private integer(value: number): Metadata {
    return this.metadata.ofValue(constantInt(this.module.context.i64, value));
  }

  private namedMetadata(name: string): MDNode[] {
    const nodes = this.module.namedMetadata.get(name) ?? [];
    this.module.namedMetadata.set(name, nodes);
    return nodes;
  }

  private addFlag(behavior: FlagBehavior, key: string, value: number): void {
    const flags = this.namedMetadata('llvm.module.flags');
    if (!flags.some((flag) => flag.stringAt(1) === key)) this.module.setIntegerFlag(key, value, behavior);
  }
}
