// Keeps a field in a variable where it is read again and cannot have changed.
//
// In unoptimised code each read of a field is a call, and inlining leaves many that repeat. A function is walked in the
// order in which it runs, with the loads that are at hand. Where paths join, what any of them may change is dropped.
import { EffectFinder, Effects } from './effects.mjs';
import { isField, isFixedField, unmarkMember } from './marks.mjs';
import { assign, block, declare, forEachChild, identifier, isFunction, mapChildren, targetOf } from './syntax.mjs';

/** These evaluate all that is within them, in order, and then take effect. */
const IN_ORDER =
  /^((Binary|Unary|Sequence|Array|Object|New)Expression|(Block|Expression|Return|Throw)Statement|Property|SpreadElement|TemplateLiteral|VariableDeclaration)$/;

class FunctionWalk {
  /** For each expression that reads a field, the load that it is or repeats. */
  loads = new Map();

  constructor(finder, sharedVariables) {
    this.finder = finder;
    this.sharedVariables = sharedVariables;
  }

  /** For `a.b.c`: its text, its variable, and the fields on the way that may change. */
  pathOf(node) {
    if (node.type === 'ThisExpression') return { text: 'this', variable: 'this', fields: [] };
    if (node.type === 'Identifier')
      return this.sharedVariables.has(node.name) ? null : { text: node.name, variable: node.name, fields: [] };
    if (node.type !== 'MemberExpression' || node.computed || !isField(node.property.name)) return null;
    const start = this.pathOf(node.object);
    const name = unmarkMember(node.property.name);
    const own = isFixedField(node.property.name) ? [] : [name];
    return start && { text: `${start.text}.${name}`, variable: start.variable, fields: [...start.fields, ...own] };
  }

  drop(known, { variables, fields, calls, pauses }) {
    for (const [text, load] of known) {
      // A constructor writes fixed fields too.
      const isWritten = fields.size > 0 && text.split('.').some((name) => fields.has(name));
      if (pauses || isWritten || variables.has(load.variable) || (calls && load.fields.length > 0)) known.delete(text);
    }
  }

  dropChanged(known, ...nodes) {
    for (const node of nodes) if (node) this.drop(known, this.finder.addAll(node, new Effects()));
  }

  /** For alternatives, of which one runs or none. */
  branch(known, ...arms) {
    const ends = arms.map((arm) => {
      const own = new Map(known);
      if (arm) this.walk(arm, own);
      return own;
    });
    const reaching = ends.filter((_, index) => !this.finder.leaves(arms[index]));
    known.clear();
    for (const [text, load] of reaching[0] ?? [])
      if (reaching.every((end) => end.get(text) === load)) known.set(text, load);
  }

  /** What must be evaluated before a place is written or a method is called. */
  walkPlace(node, known) {
    if (node.type !== 'MemberExpression') return this.dropChanged(known, node);
    this.walk(node.object, known);
    if (node.computed) this.walk(node.property, known);
    this.drop(known, this.finder.addOwn(node, new Effects()));
  }

  walkMember(node, known) {
    const path = this.pathOf(node);
    if (path === null || !known.has(path.text)) this.walkPlace(node, known);
    if (path === null) return;
    if (known.has(path.text)) known.get(path.text).isRepeated = true;
    else known.set(path.text, { ...path, first: node, isRepeated: false });
    this.loads.set(node, known.get(path.text));
  }

  walkLoop(node, known) {
    if (node.init ?? node.right) this.walk(node.init ?? node.right, known);
    this.dropChanged(known, { ...node, init: null, right: null });
    const inner = new Map(known);
    if (node.test && node.type !== 'DoWhileStatement') this.walk(node.test, inner);
    this.walk(node.body, inner);
  }

  walkSwitch({ discriminant, cases }, known) {
    this.walk(discriminant, known);
    this.dropChanged(known, ...cases.map(({ test }) => test));
    let start = new Map(known);
    for (const { consequent } of cases) {
      const body = block(...consequent);
      this.walk(body, new Map(start));
      if (this.finder.leaves(body)) start = new Map(known);
      else this.dropChanged(start, body);
    }
    this.dropChanged(known, ...cases);
  }

  /** Brings `known` from before `node` to after it. */
  walk(node, known) {
    const { type } = node;
    if (type === 'MemberExpression') return this.walkMember(node, known);
    if (/^(For|While|DoWhile)/.test(type)) return this.walkLoop(node, known);
    if (type === 'SwitchStatement') return this.walkSwitch(node, known);
    if (type === 'IfStatement' || type === 'ConditionalExpression') {
      this.walk(node.test, known);
      return this.branch(known, node.consequent, node.alternate);
    }
    if (type === 'LogicalExpression') {
      this.walk(node.left, known);
      return this.branch(known, node.right, null);
    }
    if (type === 'LabeledStatement' || type === 'TryStatement') {
      this.walk(node.body ?? node.block, new Map(known));
      return this.dropChanged(known, node);
    }
    if (type === 'CallExpression') {
      this.walkPlace(node.callee, known);
      for (const operand of node.arguments) this.walk(operand, known);
    } else if (type === 'VariableDeclarator' && node.id.type === 'Identifier') {
      if (node.init) this.walk(node.init, known);
    } else if (/^(Identifier|MemberExpression)$/.test(targetOf(node)?.type)) {
      this.walkPlace(targetOf(node), known);
      if (/^(&&|\|\||\?\?)=$/.test(node.operator)) this.branch(known, node.right, null);
      else if (node.right) this.walk(node.right, known);
    } else if (IN_ORDER.test(type) && node.operator !== 'delete')
      forEachChild(node, (child) => this.walk(child, known));
    else return this.dropChanged(known, node);
    this.drop(known, this.finder.addOwn(node, new Effects()));
  }
}

/** `sharedVariables` are those that a call may assign. No node may stand in two places of the program. */
export function shareLoads(program, sharedVariables) {
  const finder = new EffectFinder(program);

  function rewriteFunction(fn) {
    const walk = new FunctionWalk(finder, sharedVariables);
    walk.walk(fn.body, new Map());
    const variables = new Map();
    const rewriteLoads = (node) => {
      if (isFunction(node)) return rewriteFunction(node);
      const load = walk.loads.get(node);
      if (!load?.isRepeated) return mapChildren(node, rewriteLoads);
      if (!variables.has(load)) variables.set(load, identifier(`$$load${variables.size}`));
      return node === load.first ? assign(variables.get(load), mapChildren(node, rewriteLoads)) : variables.get(load);
    };
    const result = mapChildren(fn, rewriteLoads);
    if (variables.size === 0) return result;
    const declaration = declare(
      'var',
      [...variables.values()].map((variable) => [variable]),
    );
    const statements = fn.expression ? [{ type: 'ReturnStatement', argument: result.body }] : result.body.body;
    return { ...result, body: block(declaration, ...statements), expression: false };
  }

  const rewrite = (node) => (isFunction(node) ? rewriteFunction(node) : mapChildren(node, rewrite));
  return rewrite(program);
}
