// Finds the top-level declarations that may be evaluated at any time: they change nothing, and read nothing that changes.
import { TIMELESS_MARK } from './marks.mjs';
import { boundNames, countNodes, forEachChild, isFunction, isName, targetOf } from './syntax.mjs';

const COLLECTIONS = ['Map', 'Set'];
/** These are as timeless as what they hold. */
const COMPOSITES =
  /^((Array|Object|Binary|Logical|Conditional|Unary|Class)Expression|Template\w+|Literal|ClassBody|MethodDefinition|Property)$/;

/** esbuild writes an enum as `((E2) => { E2[E2.A = 0] = "A"; return E2; })(E || {})`. */
export function isEnum(name, { callee, arguments: operands }) {
  if (callee?.type !== 'ArrowFunctionExpression' || operands[0]?.left?.name !== name) return false;
  const own = callee.params[0].name;
  const isForeign = (node) => /^(Call|New)/.test(node.type) || (node.type === 'Identifier' && node.name !== own);
  return countNodes(callee.body, isForeign) === 0;
}

class Judge {
  /** The variables that have their one value by now. */
  settled = new Set(['undefined', 'NaN', 'Infinity', 'Error']);
  functions = new Map();

  /** Within a factory, `parameters` are its own. */
  isTimeless(node, parameters = null) {
    const holds = (part) => part === null || this.isTimeless(part, parameters);
    if (isFunction(node)) return true;
    switch (node.type) {
      case 'Identifier':
        return this.settled.has(node.name) || this.functions.has(node.name) || parameters?.includes(node.name) === true;
      case 'PropertyDefinition':
        return !node.computed && (!node.static || holds(node.value));
      case 'NewExpression':
        return COLLECTIONS.includes(node.callee.name) && node.arguments.every((list) => list.elements && holds(list));
      case 'CallExpression':
        return parameters === null && node.arguments.every(holds) && this.isFactory(node.callee);
    }
    let result = COMPOSITES.test(node.type) && node.operator !== 'in';
    forEachChild(node, (child, key) => {
      result &&= isName(node, key) || key === 'id' || holds(child);
    });
    return result;
  }

  /** A function that only puts its arguments together, or a literal's `split`. */
  isFactory({ name, object, property }) {
    if (property?.name === 'split') return /Literal$/.test(object.type) && this.isTimeless(object);
    const { params, body } = this.functions.get(name) ?? {};
    if (body?.body[0]?.type !== 'ReturnStatement') return false;
    const names = params.map((parameter) => (parameter.left ?? parameter).name);
    const parts = [body.body[0].argument, ...params.map((parameter) => parameter.right ?? parameter)];
    return parts.every((part) => part !== null && this.isTimeless(part, names));
  }
}

/** Takes the marks off the constants that their authors call timeless, and returns their names. */
export function takeTagged(program) {
  const tagged = new Set();
  for (const declarator of program.body.flatMap((node) => node.declarations ?? [])) {
    if (declarator.init?.callee?.name !== TIMELESS_MARK) continue;
    tagged.add(declarator.id.name);
    [declarator.init] = declarator.init.arguments;
  }
  return tagged;
}

/** By name: a function's declaration, or a variable's initialiser. */
export function findTimeless(program, tagged) {
  const assigned = new Set();
  countNodes(program, (node) => {
    for (const name of boundNames(targetOf(node))) assigned.add(name);
  });
  const judge = new Judge();
  for (const node of program.body)
    if (node.type === 'FunctionDeclaration' && !assigned.has(node.id.name)) judge.functions.set(node.id.name, node);
  const timeless = new Map(judge.functions);
  for (const { id, init } of program.body.flatMap((node) => (node.kind === 'var' ? node.declarations : []))) {
    if (id.type !== 'Identifier' || init === null || assigned.has(id.name)) continue;
    if (tagged.has(id.name) || isEnum(id.name, init) || judge.isTimeless(init)) timeless.set(id.name, init);
    judge.settled.add(id.name);
  }
  return timeless;
}
