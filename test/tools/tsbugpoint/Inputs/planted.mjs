import { functionPass, Opcode } from 'tsllvm';

const has = (fn, opcode) => fn.instructions.some((instruction) => instruction.opcode === opcode);
const seen = new WeakSet();

export default [
  // Takes a division for commutative.
  functionPass('planted', {}, (fn) => {
    const found = fn.instructions.filter(({ opcode, right }) => opcode === Opcode.UDiv && right.opcode === Opcode.Or);
    for (const division of found) division.swapOperands();
    return found.length > 0;
  }),
  functionPass('throws', {}, (fn) => has(fn, Opcode.UDiv) && fn.missing()),
  functionPass('exits', {}, (fn) => has(fn, Opcode.UDiv) && process.exit(3)),
  functionPass('hangs', {}, (fn) => {
    while (fn.name === 'main');
  }),
  functionPass('breaks', {}, (fn) => has(fn, Opcode.UDiv) && fn.entryBlock.last.eraseFromParent()),
  // The second fails only after the first has run.
  functionPass('primes', {}, (fn) => void seen.add(fn)),
  functionPass('trips', {}, (fn) => seen.has(fn) && fn.missing()),
];
