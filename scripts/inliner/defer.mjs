// Puts off making a table, an enum, a class or a group of functions until its first use. A short run of a command
// needs few of them, and would spend a fifth of its time on loading and making the rest.
//
// A deferred `x` gets a function, `x$$make`, and each use becomes `x ?? x$$make()`. What can be reached only through `x`
// moves into that function, and so is neither in V8's code cache nor in its heap until then.
import {
  assign,
  block,
  call,
  countNodes,
  declare,
  forEachChild,
  identifier,
  isFunction,
  isName,
  mapChildren,
} from './syntax.mjs';
import { findTimeless, isEnum } from './timeless.mjs';

/** In syntax nodes. A smaller table is made as quickly as the function that would make it. */
const MIN_TABLE_SIZE = 16;
const MIN_GROUP_SIZE = 8;
/** Stands for the code that runs in any case. */
const ROOT = '';

const makerOf = (name) => identifier(`${name}$$make`);
const nameOf = (statement) => (statement.declarations?.[0] ?? statement).id?.name;

function addUses(node, timeless, uses) {
  if (node.type === 'Identifier' && timeless.has(node.name)) uses.add(node.name);
  forEachChild(node, (child, key) => isName(node, key) || addUses(child, timeless, uses));
  return uses;
}

/** For each name that the root leads to, the last one on every way to it. Each comes after its owner. */
function findOwners(usesOf) {
  const postOrder = [];
  const users = new Map([[ROOT, []]]);
  const visit = (name) => {
    for (const used of usesOf(name)) {
      if (users.has(used)) users.get(used).push(name);
      else visit(used, users.set(used, [name]));
    }
    postOrder.push(name);
  };
  visit(ROOT);
  const rank = new Map(postOrder.map((name, index) => [name, index]));
  const owners = new Map();
  const meet = (a, b) => (a === b ? a : rank.get(a) < rank.get(b) ? meet(owners.get(a), b) : meet(a, owners.get(b)));
  for (let changed = true; changed; ) {
    changed = false;
    for (const name of postOrder.toReversed().slice(1)) {
      const owner = users
        .get(name)
        .filter((user) => user === ROOT || owners.has(user))
        .reduce(meet);
      changed ||= owners.get(name) !== owner;
      owners.set(name, owner);
    }
  }
  return owners;
}

/** Returns the deferred names, each with the names that move into its maker; and the root, with the rest. */
function formGroups(timeless, owners) {
  const groups = new Map();
  const below = new Map([ROOT, ...owners.keys()].map((name) => [name, []]));
  for (const [name, owner] of [...owners].reverse()) {
    const node = timeless.get(name);
    const members = below.get(name);
    const isTable = !isFunction(node) && (countNodes(node) >= MIN_TABLE_SIZE || node.regex !== undefined);
    const isDeferred = isTable || members.length >= MIN_GROUP_SIZE;
    if (isDeferred) groups.set(name, members);
    below.get(owner).push(name, ...(isDeferred ? [] : members));
  }
  return groups.set(ROOT, below.get(ROOT));
}

export function defer(program, tagged) {
  const timeless = findTimeless(program, tagged);
  const statements = program.body.flatMap(
    (node) => node.declarations?.map((one) => ({ ...node, declarations: [one] })) ?? node,
  );
  const eager = block(...statements.filter((node) => !timeless.has(nameOf(node))));
  const owners = findOwners((name) => addUses(timeless.get(name) ?? eager, timeless, new Set()));
  const groups = formGroups(timeless, owners);

  function rewrite(node) {
    if (node.type === 'Identifier' && groups.has(node.name))
      return { type: 'LogicalExpression', left: node, operator: '??', right: call(makerOf(node.name), []) };
    const copy = mapChildren(node, (child, key) => (key === 'id' || isName(node, key) ? child : rewrite(child)));
    return copy.shorthand && groups.has(copy.key.name) ? { ...copy, shorthand: false } : copy;
  }

  function withMaker(name) {
    const node = timeless.get(name);
    const expression = node.type === 'FunctionDeclaration' ? { ...node, type: 'FunctionExpression', id: null } : node;
    const argument = assign(identifier(name), isEnum(name, node) ? node : rewrite(expression));
    const body = block(...bodyOf(name), { type: 'ReturnStatement', argument });
    return [declare('var', [[identifier(name)]]), { type: 'FunctionDeclaration', id: makerOf(name), params: [], body }];
  }

  /** The statements keep their order. */
  function bodyOf(group) {
    const members = new Set(groups.get(group));
    const belongs = (node) => members.has(nameOf(node)) || (group === ROOT && !timeless.has(nameOf(node)));
    return statements
      .filter(belongs)
      .flatMap((node) => (groups.has(nameOf(node)) ? withMaker(nameOf(node)) : rewrite(node)));
  }
  return { ...program, body: bodyOf(ROOT) };
}
