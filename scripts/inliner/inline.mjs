// Replaces calls of small functions, methods and getters by their bodies, and iterators over arrays by indices.
//
// A command ends before V8 has optimised most of it. Until then a call costs as much as a dozen operations, and
// over half of all calls are to functions of one line. The variables of an inlined body become temporaries of the
// function around it, numbered like the slots of a stack so that its frame stays small.
import { parse } from 'acorn';
import { generate } from 'astring';
import { constantOf, fold, literal, UNDEFINED } from './constants.mjs';
import { defer } from './defer.mjs';
import { callDirectly } from './direct-calls.mjs';
import { ARRAY_MARK, unmarkMember } from './marks.mjs';
import { splitDeclarator, withoutIterator, withPlainParameters } from './patterns.mjs';
import { prune } from './prune.mjs';
import { shareLoads } from './shared-loads.mjs';
import { surveyBundle } from './survey.mjs';
import {
  assign,
  binary,
  block,
  conditional,
  countNodes,
  declare,
  identifier,
  isFunction,
  isName,
  mapChildren,
  member,
  sequence,
  targetOf,
} from './syntax.mjs';
import { templateOf } from './templates.mjs';
import { takeTagged } from './timeless.mjs';

/** In syntax nodes, after folding. Beyond this, larger code costs V8 more than the call did. */
const MAX_INLINED_SIZE = 40;

/** Where an expression stands for a place or a function to call, so that a value cannot take its place. */
const isReference = (parent, key) =>
  (key === 'callee' && parent.type === 'CallExpression') || key === 'tag' || parent.operator === 'delete';

/**
 * A scope has `frame`, the function that holds the temporaries, null where there is none; `free`, the first
 * temporary not in use; `bindings`, for the variables of the body being inlined; and `active`, the templates whose
 * bodies it lies within.
 */
class Inliner {
  templates = new Map();
  loopCount = 0;

  constructor(program) {
    this.bundle = surveyBundle(program);
  }

  rewrite(node, scope) {
    switch (node.type) {
      case 'Identifier':
        return this.variable(node, scope);
      case 'ThisExpression':
        return scope.bindings?.get('this') ?? node;
      case 'CallExpression':
      case 'MemberExpression':
        return this.rewriteCall(node, scope);
      case 'ForOfStatement':
        return node.right.callee?.name === ARRAY_MARK && !node.await
          ? this.rewrite(this.indexedLoop(node), scope)
          : this.rewriteChildren(node, scope);
      case 'VariableDeclaration':
        return this.rewriteChildren({ ...node, declarations: node.declarations.flatMap(splitDeclarator) }, scope);
      case 'PropertyDefinition':
        return this.rewriteChildren(node, { frame: null });
      case 'Property':
        return this.rewriteChildren({ ...node, shorthand: false }, scope);
      case 'AssignmentExpression':
        return this.rewriteChildren(withoutIterator(node), scope);
      default:
        return isFunction(node)
          ? this.rewriteFunction(withPlainParameters(node))
          : fold(this.rewriteChildren(node, scope));
    }
  }

  variable(node, { bindings }) {
    const inlined = bindings && (bindings.get(node.name) ?? this.bundle.classNames.get(node.name));
    return inlined ?? this.bundle.constants.get(node.name) ?? node;
  }

  rewriteChildren(node, scope) {
    return mapChildren(node, (child, key) => {
      if (isName(node, key)) return child;
      if (key === 'id' || child === targetOf(node)) return this.rewritePattern(child, scope);
      const isPlace = child.type === 'MemberExpression' && isReference(node, key);
      return isPlace ? this.rewriteChildren(child, scope) : this.rewrite(child, scope);
    });
  }

  rewritePattern(node, scope) {
    if (node.type === 'Identifier') return scope.bindings?.get(node.name) ?? node;
    if (node.type === 'MemberExpression') return this.rewriteChildren(node, scope);
    const pattern = mapChildren(node, (child, key) => {
      if (isName(node, key)) return child;
      return key === 'right' || key === 'key' ? this.rewrite(child, scope) : this.rewritePattern(child, scope);
    });
    return node.shorthand ? { ...pattern, shorthand: false } : pattern;
  }

  rewriteFunction(node) {
    const frame = { size: 0 };
    const params = node.params.map((parameter) => this.rewritePattern(parameter, { frame: null }));
    const body = this.rewrite(node.body, { frame, free: 0, active: [] });
    if (frame.size === 0) return { ...node, params, body };
    const temporaries = declare(
      'var',
      Array.from({ length: frame.size }, (_, number) => [temporary(number)]),
    );
    const statements = node.expression ? [{ type: 'ReturnStatement', argument: body }] : body.body;
    return { ...node, params, body: block(temporaries, ...statements), expression: false };
  }

  /** For a call, or for a member expression, which may call a getter. */
  rewriteCall(node, scope) {
    const { callee = node, arguments: operands = [] } = node;
    if (callee.name === ARRAY_MARK) return this.rewrite(operands[0], scope);
    const template = scope.frame === null ? null : this.templateFor(callee, callee === node ? 'get' : 'method');
    const isPlain =
      operands.length <= template?.parameters.length && operands.every(({ type }) => type !== 'SpreadElement');
    if (!isPlain || scope.active.includes(template)) return this.rewriteChildren(node, scope);

    // Each value may wait in a temporary while the later ones are computed.
    const given = callee.object ? [callee.object, ...operands] : operands;
    const values = given.map((value, index) => this.rewrite(value, { ...scope, free: scope.free + index }));
    if (!callee.object) values.unshift(UNDEFINED);
    const inlined = this.expand(
      template,
      values,
      operands.some((operand) => countNodes(operand, targetOf) > 0),
      scope,
    );
    if (inlined !== null) return inlined;
    const target = callee.object ? member(values[0], callee.property, false) : callee;
    return callee === node ? target : { ...node, callee: target, arguments: values.slice(1) };
  }

  templateFor({ name, object, property, computed }, kind) {
    const definition = !object || computed || object.type === 'Super' ? null : this.bundle.members.get(property.name);
    const fn = definition?.kind === kind ? definition.value : this.bundle.functions.get(name);
    if (fn !== undefined && !this.templates.has(fn)) this.templates.set(fn, templateOf(withPlainParameters(fn)));
    return this.templates.get(fn) ?? null;
  }

  /** Null if the result would be too large. `operandsAssign` says that one operand may change what another named. */
  expand(template, [receiver, ...operands], operandsAssign, scope) {
    const frame = { size: scope.frame.size };
    const inner = { frame, free: scope.free, bindings: new Map(), active: [...scope.active, template] };
    const steps = [];
    const newTemporary = () => {
      frame.size = Math.max(frame.size, inner.free + 1);
      return temporary(inner.free++);
    };
    const bind = (name, value, isAssigned) => {
      const isSteady = value.type === 'Identifier' && !operandsAssign && !this.bundle.shared.has(value.name);
      const standsIn = !isAssigned && (isSteady || value.type === 'ThisExpression' || constantOf(value) !== null);
      inner.bindings.set(name, standsIn ? value : newTemporary());
      if (!standsIn) steps.push(assign(inner.bindings.get(name), value));
    };

    bind('this', receiver, false);
    const defaults = [];
    for (const [index, { name, fallback, isAssigned }] of template.parameters.entries()) {
      const isOmitted = index >= operands.length && defaults.length === 0;
      const value = operands[index] ?? (isOmitted && fallback ? this.rewrite(fallback, inner) : UNDEFINED);
      const mayDefault = fallback !== undefined && !isOmitted && constantOf(value)?.value === undefined;
      bind(name, value, isAssigned || mayDefault);
      const variable = identifier(name);
      if (mayDefault)
        defaults.push(conditional(binary(variable, '===', UNDEFINED), assign(variable, fallback), UNDEFINED));
    }
    for (const name of template.locals) inner.bindings.set(name, newTemporary());
    const body = this.rewrite(sequence([...defaults, template.expression]), inner);
    if (countNodes(body) > MAX_INLINED_SIZE) return null;
    scope.frame.size = frame.size;
    return sequence([...steps, body]);
  }

  indexedLoop({ left, right, body }) {
    const [array, index] = ['$$list', '$$index'].map((name) => identifier(`${name}${this.loopCount++}`));
    const element = member(array, index, true);
    const take = left.declarations
      ? declare(left.kind, [[left.declarations[0].id, element]])
      : { type: 'ExpressionStatement', expression: assign(left, element) };
    return {
      type: 'ForStatement',
      init: declare('let', [
        [array, right],
        [index, literal(0)],
      ]),
      test: binary(index, '<', member(array, identifier('length'), false)),
      update: { type: 'UpdateExpression', operator: '++', prefix: false, argument: index },
      body: block(take, body),
    };
  }
}

const temporary = (number) => identifier(`$$temporary${number}`);

function unmark(node) {
  return mapChildren(node, (child, key) =>
    isName(node, key) && child.type === 'Identifier' ? identifier(unmarkMember(child.name)) : unmark(child),
  );
}

/**
 * Takes an esbuild bundle of marked sources, with optional chains lowered, and returns it inlined and unmarked.
 * `isClosed` says that no code from outside gets its objects, and `defers` that starting quickly matters most.
 * With `defers: 'all'`, every constant counts as timeless.
 */
export function inlineBundle(text, { isClosed = false, defers = false } = {}) {
  const program = parse(text, { ecmaVersion: 'latest' });
  const tagged = takeTagged(program);
  const inliner = new Inliner(program);
  const direct = callDirectly(inliner.rewrite(program, { frame: null }), inliner.bundle);
  const result = unmark(shareLoads(direct, inliner.bundle.shared));
  const kept = isClosed ? prune(result) : result;
  return generate(defers ? defer(kept, defers === 'all' ? { has: () => true } : tagged) : kept);
}
