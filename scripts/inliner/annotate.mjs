// Asks TypeScript's checker what the inliner cannot see in JavaScript: which getter, method or field an access must
// reach, and which values are arrays. The answers are written into the sources as marks.
import { SyntaxKind } from 'typescript/ast';
import { API } from 'typescript/sync';
import { ARRAY_MARK, markField, markMember, TIMELESS_MARK } from './marks.mjs';

/** For the interfaces that extend each of these, the class of all their objects. */
const IMPLEMENTATIONS = { InstructionBase: 'InstructionNode', ConstantBase: 'ConstantNode', TypeBase: 'TypeNode' };
/** Plugins may override the methods of these. */
const OPEN_CLASSES = new Set(['IRBuilder', 'DIBuilder']);
const ARRAY_CLASS = /^(Readonly|Big|)(Int\d+|Uint\d+|Float\d+|)Array$/;

function nodesByKind(root) {
  const found = new Map();
  const visit = (node) => {
    if (!found.has(node.kind)) found.set(node.kind, []);
    found.get(node.kind).push(node);
    node.forEachChild(visit);
  };
  visit(root);
  return (kind) => found.get(kind) ?? [];
}

const hasCode = (member) =>
  (member.kind === SyntaxKind.GetAccessor || member.kind === SyntaxKind.MethodDeclaration) &&
  member.body !== undefined &&
  member.name.kind === SyntaxKind.Identifier &&
  !member.modifiers?.some(({ kind }) => kind === SyntaxKind.StaticKeyword);

const isFieldDeclaration = (member) => [SyntaxKind.PropertyDeclaration, SyntaxKind.Parameter].includes(member?.kind);
const isReadonly = ({ modifiers }) => modifiers?.some(({ kind }) => kind === SyntaxKind.ReadonlyKeyword) === true;

/** The project's classes and interfaces, by their symbols. */
class Hierarchy {
  entries = new Map();
  /** The marked name of each getter and method. */
  marks = new Map();
  answers = new Map();

  /** `written` are the names of fields that may be written although they are `readonly`. */
  constructor(checker, declarations, written) {
    this.checker = checker;
    this.written = written;
    const types = checker.getTypeAtLocation(declarations);
    for (const [index, node] of declarations.entries()) {
      const isClass = node.kind !== SyntaxKind.InterfaceDeclaration;
      const members = new Map();
      const parameters = node.members.flatMap((member) =>
        member.kind === SyntaxKind.Constructor ? member.parameters : [],
      );
      for (const member of isClass ? [...parameters.filter(({ modifiers }) => modifiers), ...node.members] : []) {
        if (hasCode(member)) this.marks.set(member, markMember(member.name.text, this.marks.size));
        const isAbstract = member.modifiers?.some(({ kind }) => kind === SyntaxKind.AbstractKeyword);
        if (member.name && !isAbstract && member.kind !== SyntaxKind.SetAccessor) members.set(member.name.text, member);
      }
      this.entries.set(types[index].getSymbol(), {
        node,
        name: node.name?.text,
        isClass,
        members,
        bases: [],
        heirs: [],
      });
    }
    for (const entry of this.entries.values()) {
      for (const clause of entry.node.heritageClauses ?? []) {
        for (const type of checker.getTypeAtLocation([...clause.types])) {
          const base = this.entries.get(type.getSymbol());
          if (clause.token === SyntaxKind.ExtendsKeyword && base) entry.bases.push(base);
          if (entry.isClass) base?.heirs.push(entry);
        }
      }
    }
    this.names = new Set([...this.entries.values()].flatMap(({ members }) => [...members.keys()])).add('length');
  }

  /** The marked name for what `name` means on a value of `type`: one getter or method, or else always a field. */
  resolve(type, name) {
    const key = `${type.id} ${name}`;
    if (!this.answers.has(key)) this.answers.set(key, this.markFor(type, name));
    return this.answers.get(key);
  }

  markFor(type, name) {
    if (name === 'length' && isArray(this.checker, type)) return markField(name, false);
    const members = [...new Set(this.candidates(type, name))];
    if (members.length > 0 && members.every(isFieldDeclaration))
      return markField(name, members.every(isReadonly) && !this.written.has(name));
    return members.length === 1 ? this.marks.get(members[0]) : undefined;
  }

  /** Null stands for one that is not known. */
  candidates(type, name) {
    if (type.isUnionType()) return type.getTypes().flatMap((part) => this.candidates(part, name));
    if (type.isIntrinsicType() && ['null', 'undefined'].includes(type.intrinsicName)) return [];
    if (type.isIntersectionType()) {
      const parts = type.getTypes().map((part) => this.candidates(part, name));
      return parts.find((members) => members.length > 0 && !members.includes(null)) ?? [null];
    }
    const entry = this.classOf(this.entries.get(type.getSymbol()));
    const constraint = entry === undefined && type.isTypeParameter() && this.checker.getBaseConstraintOfType(type);
    if (entry === undefined) return constraint && constraint !== type ? this.candidates(constraint, name) : [null];
    const inherited = (at) => (at ? (at.members.get(name) ?? inherited(at.bases[0])) : []);
    const below = (at) => (OPEN_CLASSES.has(at.name) ? [null] : [inherited(at), ...at.heirs.map(below)]);
    return below(entry).flat(Number.POSITIVE_INFINITY);
  }

  classOf(entry) {
    if (entry === undefined || entry.isClass) return entry;
    const nameFor = (at) => IMPLEMENTATIONS[at.name] ?? at.bases.map(nameFor).find(Boolean);
    const name = nameFor(entry);
    return name && [...this.entries.values()].find((other) => other.isClass && other.name === name);
  }
}

function isArray(checker, type) {
  if (type.isUnionType()) return type.getTypes().every((part) => isArray(checker, part));
  return ARRAY_CLASS.test(type.getSymbol()?.name ?? '') || checker.isTupleType(type);
}

/** `[a, b]` becomes `{0: a, 1: b}`, which needs no iterator. */
function indexedPattern(pattern) {
  const { elements, end } = pattern;
  const start = pattern.getStart();
  const keys = elements.map((element, index) => [element.getStart(), element.getStart(), `${index}: `]);
  return [[start, start + 1, '{'], ...keys, [end - 1, end, '}']];
}

function applyEdits(text, edits) {
  let position = 0;
  let result = '';
  for (const [start, end, replacement] of edits.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    result += text.slice(position, start) + replacement;
    position = end;
  }
  return result + text.slice(position);
}

function annotateFile(checker, hierarchy, { file, nodes }) {
  const edits = [];
  const rename = ({ end, text }, name) => edits.push([end - text.length, end, name]);
  const withTypes = (list, subjectOf) => {
    const types = list.length === 0 ? [] : checker.getTypeAtLocation(list.map(subjectOf));
    return list.map((node, index) => [node, types[index]]);
  };

  for (const member of [...nodes(SyntaxKind.GetAccessor), ...nodes(SyntaxKind.MethodDeclaration)]) {
    if (hierarchy.marks.has(member)) rename(member.name, hierarchy.marks.get(member));
  }
  const accesses = nodes(SyntaxKind.PropertyAccessExpression).filter(({ name }) => hierarchy.names.has(name.text));
  for (const [{ name }, type] of withTypes(accesses, (access) => access.expression)) {
    const marked = hierarchy.resolve(type, name.text);
    if (marked) rename(name, marked);
  }
  const keyOf = (element) => element.propertyName ?? element.name;
  const isMember = (element) => !element.dotDotDotToken && hierarchy.names.has(keyOf(element).text);
  const readers = nodes(SyntaxKind.ObjectBindingPattern).filter(({ elements }) => elements.some(isMember));
  for (const [{ elements }, type] of withTypes(readers, (pattern) => pattern)) {
    for (const element of elements.filter(isMember)) {
      const key = keyOf(element);
      const marked = hierarchy.resolve(type, key.text);
      if (marked) rename(key, element.propertyName ? marked : `${marked}: ${key.text}`);
    }
  }
  for (const [{ expression }, type] of withTypes(nodes(SyntaxKind.ForOfStatement), (loop) => loop.expression)) {
    const start = expression.getStart();
    if (isArray(checker, type)) edits.push([start, start, `${ARRAY_MARK}(`], [expression.end, expression.end, ')']);
  }
  const patterns = nodes(SyntaxKind.ArrayBindingPattern).filter(({ elements }) =>
    elements.every((element) => element.name && !element.dotDotDotToken),
  );
  for (const [pattern, type] of withTypes(patterns, (node) => node)) {
    if (isArray(checker, type)) edits.push(...indexedPattern(pattern));
  }
  for (const statement of nodes(SyntaxKind.VariableStatement)) {
    if (!file.text.slice(statement.pos, statement.getStart()).includes('@timeless')) continue;
    const [{ initializer }] = statement.declarationList.declarations;
    const start = initializer.getStart();
    edits.push([start, start, `/* @__PURE__ */ ${TIMELESS_MARK}(`], [initializer.end, initializer.end, ')']);
  }
  return applyEdits(file.text, edits);
}

const OPERATIONS = [SyntaxKind.BinaryExpression, SyntaxKind.PrefixUnaryExpression, SyntaxKind.PostfixUnaryExpression];

function storeTarget({ left, operatorToken, operand, operator }) {
  if (operator === SyntaxKind.PlusPlusToken || operator === SyntaxKind.MinusMinusToken) return operand;
  const kind = operatorToken?.kind;
  return kind >= SyntaxKind.FirstAssignment && kind <= SyntaxKind.LastAssignment ? left : undefined;
}

/** The name in `(value as Writable).name = ...`, unless that is a constructor's way to set its own field. */
function fieldWrittenThroughCast(operation) {
  const target = storeTarget(operation);
  const cast = target?.kind === SyntaxKind.PropertyAccessExpression ? target.expression.expression : undefined;
  if (cast?.kind !== SyntaxKind.AsExpression) return [];
  const isInConstructor = operation.parent.parent.parent?.kind === SyntaxKind.Constructor;
  return isInConstructor && cast.expression.kind === SyntaxKind.ThisKeyword ? [] : target.name.text;
}

/** The marked text of each source file of a project, by its path. */
export function annotateProject(configPath) {
  const api = new API({ cwd: process.cwd() });
  try {
    const [{ program, checker }] = api.createSnapshot({ openProjects: [configPath] }).getProjects();
    const paths = program.getSourceFileNames().filter((path) => /\/src\/.*(?<!\.d)\.ts$/.test(path));
    const sources = paths
      .map((path) => program.getSourceFile(path))
      .map((file) => ({ file, nodes: nodesByKind(file) }));
    const kinds = [SyntaxKind.ClassDeclaration, SyntaxKind.ClassExpression, SyntaxKind.InterfaceDeclaration];
    const hierarchy = new Hierarchy(
      checker,
      sources.flatMap(({ nodes }) => kinds.flatMap(nodes)),
      new Set(sources.flatMap(({ nodes }) => OPERATIONS.flatMap(nodes).flatMap(fieldWrittenThroughCast))),
    );
    return new Map(sources.map((source) => [source.file.fileName, annotateFile(checker, hierarchy, source)]));
  } finally {
    api.close();
  }
}
