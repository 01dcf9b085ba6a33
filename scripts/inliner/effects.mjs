// What a piece of code may change, and whether control goes on after it.
import { isField, unmarkMember } from './marks.mjs';
import { boundNames, countNodes, forEachChild, isFunction, targetOf } from './syntax.mjs';

/** These run code that is not in sight. */
const CALLS =
  /^(CallExpression|NewExpression|TaggedTemplateExpression|SpreadElement|ForOfStatement|ArrayPattern|Class)/;
/** After these, even the variables of the functions around may have changed. */
const PAUSES = /^(Await|Yield)Expression$/;

export class Effects {
  variables = new Set();
  fields = new Set();
  /** Any field that is not fixed may change. */
  calls = false;
  pauses = false;
}

export class EffectFinder {
  /** The names of getters and setters. */
  accessors = new Set();
  /** The functions that always throw. */
  throwers = new Set();

  /** The functions that write no field, even through others. */
  readers = new Set();

  constructor(program) {
    countNodes(program, ({ type, kind, key }) => {
      if (/^(MethodDefinition|Property)$/.test(type) && /^[gs]et$/.test(kind))
        this.accessors.add(unmarkMember(key.name ?? ''));
    });
    const candidates = program.body.filter(
      (node) =>
        node.type === 'FunctionDeclaration' &&
        !node.async &&
        !node.generator &&
        countNodes(node, ({ type }) => type === 'ReturnStatement') === 0,
    );
    for (let count = -1; count < this.throwers.size; ) {
      count = this.throwers.size;
      for (const { id, body } of candidates) if (this.leaves(body)) this.throwers.add(id.name);
    }
    this.findReaders(program.body.filter(({ type }) => type === 'FunctionDeclaration'));
  }

  /** Assumes that all are readers, and withdraws that until nothing changes. */
  findReaders(functions) {
    for (const { id } of functions) this.readers.add(id.name);
    const writes = (node) => {
      const { calls, fields, pauses } = this.addOwn(node, new Effects());
      return calls || pauses || fields.size > 0;
    };
    for (let count = -1; count !== this.readers.size; ) {
      count = this.readers.size;
      for (const fn of functions)
        if (this.readers.has(fn.id.name) && countNodes(fn, writes) > 0) this.readers.delete(fn.id.name);
    }
  }

  isHarmless({ type, callee }) {
    return type === 'CallExpression' && (this.readers.has(callee.name) || callee.object?.name === 'Math');
  }

  /** Whether control never comes to what follows. */
  leaves(node) {
    switch (node?.type) {
      case 'BlockStatement':
        return this.leaves(node.body.at(-1));
      case 'ExpressionStatement':
        return this.leaves(node.expression);
      case 'SequenceExpression':
        return node.expressions.some((part) => this.leaves(part));
      case 'CallExpression':
        return this.throwers.has(node.callee.name);
      default:
        return /^(Return|Throw|Break|Continue)Statement$/.test(node?.type);
    }
  }

  mayBeAccessor(name) {
    return !isField(name) && this.accessors.has(unmarkMember(name));
  }

  /** What `node` does itself, without the nodes within it. */
  addOwn(node, effects) {
    const { type } = node;
    if ((CALLS.test(type) && !this.isHarmless(node)) || node.operator === 'delete') effects.calls = true;
    if (PAUSES.test(type) || node.await) effects.pauses = true;
    const key = type === 'Property' ? node.key : node.property;
    if (!node.computed && this.mayBeAccessor(key?.name ?? '')) effects.calls = true;
    const target = type === 'VariableDeclarator' ? node.id : type === 'CatchClause' ? node.param : targetOf(node);
    if (target === null) return effects;
    for (const name of boundNames(target)) effects.variables.add(name);
    if (target.type === 'MemberExpression' && !target.computed) {
      effects.fields.add(unmarkMember(target.property.name));
      effects.calls ||= this.mayBeAccessor(target.property.name);
    } else if (target.type !== 'Identifier') effects.calls = true;
    return effects;
  }

  /** Leaves out what is done on the way out of the function, unless a `try` may stop that. */
  addAll(node, effects, mayBeCaught = false) {
    if (node.type === 'FunctionDeclaration') effects.variables.add(node.id.name);
    const exits = /^(Return|Throw)Statement$/.test(node.type) || (node.type === 'CallExpression' && this.leaves(node));
    if (isFunction(node) || (exits && !mayBeCaught)) return effects;
    forEachChild(node, (child) => this.addAll(child, effects, mayBeCaught || node.type === 'TryStatement'));
    return this.addOwn(node, effects);
  }
}
