/** A small made-up target for testing the machine passes: a generator of random functions, and an interpreter. */
import {
  CONSTANT_LOCATION,
  EdgeKind,
  FIRST_SLOT_LOCATION,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  MachineBuilder,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
  RegisterClass,
} from '../src/machine/index.ts';

export enum Op {
  /** Each definition gets a hash of the uses. */
  Mix,
  Add,
  /** Like Mix, and adds the hash to the trace. */
  Observe,
  Constant,
  Switch,
}

export const toyTarget = {
  opcodeName: (opcode) => Op[opcode],
  registerName: (register) => `r${register}`,
  isCommutable: (opcode) => opcode === Op.Add,
  finishCommuting: () => {},
  hasUntiedForm: () => false,
  canFoldSlot: (fn, instruction, operand) => fn.opcode[instruction] !== Op.Switch && operand % 3 !== 0,
  canFoldConstant: (_fn, _instruction, operand) => operand % 2 === 0,
  isComparison: () => false,
  readsFlags: () => false,
  writesFlags: () => false,
};

export function banksOf(count) {
  const order = Array.from({ length: count }, (_, i) => i);
  return [
    { order, calleeSaved: ~7, canSwap: true },
    { order, calleeSaved: 0, canSwap: false },
  ] as const;
}

function hash(a, b) {
  const mixed = Math.imul(a ^ (a >>> 15), 0x2c1b3c6d) + Math.imul(b + 1, 0x297a2d39);
  return (mixed ^ (mixed >>> 13)) | 0;
}

/** Variables change by assignment, and each block starts with a phi for every variable that some edge must carry. */
export function generate(fn, seed) {
  let state = seed;
  const random = (bound) => {
    state = hash(state, seed);
    return (state >>> 4) % bound;
  };
  fn.reset(`seed${seed}`);
  const builder = new MachineBuilder(fn);
  const classes = Array.from({ length: 2 + random(14) }, () =>
    random(4) ? RegisterClass.Int64 : RegisterClass.Vector128,
  );
  const blocks = Array.from({ length: 2 + random(14) }, () => fn.newBlock());
  const isPad = blocks.map((_, i) => i > 0 && i < blocks.length - 1 && random(6) === 0);
  const fresh = (variable) => fn.newRegister(classes[variable]);
  const fixed = (variable, register) => (classes[variable] >> 3) * 32 + register;
  const constants = classes.map((_, variable) => {
    const register = fresh(variable);
    builder.constant(Op.Constant, register).immediate(random(1000));
    return register;
  });
  const invariants = classes.map((_, variable) => (random(3) === 0 ? fresh(variable) : -1));
  const phis = blocks.map(() => classes.map((_, variable) => (invariants[variable] < 0 ? fresh(variable) : -1)));
  const changing = classes.map((_, variable) => variable).filter((variable) => invariants[variable] < 0);
  const pick = (wanted) => {
    const choices = blocks.filter((_, i) => i > 0 && isPad[i] === wanted);
    return choices.length > 0 ? choices[random(choices.length)] : undefined;
  };

  blocks.forEach((block, index) => {
    const current = classes.map((_, variable) => Math.max(invariants[variable], phis[index][variable]));
    const read = (variable = random(classes.length)) => (random(6) ? current[variable] : constants[variable]);
    const alike = (variable) => {
      const other = random(classes.length);
      return classes[other] === classes[variable] ? other : variable;
    };
    const write = (variable) => (current[variable] = fresh(variable));
    const connect = (edge) => {
      for (const variable of changing)
        edge.addCopy(phis[edge.to.id][variable], random(5) ? current[variable] : read(alike(variable)));
    };
    const call = (flags) => {
      const [a, b] = [random(classes.length), random(classes.length)];
      const [first, second, callee] = [read(a), read(b), read()];
      builder
        .emit(Op.Observe)
        .use(callee)
        .fixedUse(first, fixed(a, 1))
        .fixedUse(second, fixed(b, 0))
        .clobbers(7, -1)
        .flag(flags);
    };
    builder.appendTo(block);
    if (index === 0 || isPad[index]) {
      builder.emit(Pseudo.LiveIn);
      if (changing.length > 0) builder.fixedDef(write(changing[0]), fixed(changing[0], 1));
    }
    if (index === 0) {
      for (const register of invariants) if (register >= 0) builder.emit(Op.Mix).def(register).immediate(register);
      for (const variable of changing.slice(1)) builder.emit(Op.Mix).def(write(variable)).immediate(variable);
    }
    for (let count = random(9); count > 0; count--) {
      const variable = changing[random(changing.length)];
      const kind = variable === undefined ? 7 : random(9);
      const [same, other, any] = [read(alike(variable ?? 0)), read(alike(variable ?? 0)), read()];
      if (kind === 0) builder.emit(Op.Mix).def(write(variable)).use(same).use(any);
      else if (kind <= 2) builder.emit(Op.Add).tied(write(variable), same).use(other);
      else if (kind === 3) builder.emit(Op.Mix).earlyDef(write(variable)).earlyDef(fresh(variable)).use(any);
      else if (kind === 4) builder.copy(write(variable), same);
      else if (kind === 5) builder.emit(Op.Mix).tied(write(variable), same).fixedUse(other, fixed(variable, 2));
      else if (kind === 6) {
        call(InstructionFlag.Call);
        builder.fixedDef(write(variable), fixed(variable, 0));
      } else builder.emit(Op.Observe).use(any).use(same);
    }

    const pad = pick(true);
    const ending = index === blocks.length - 1 ? -1 : random(7);
    if (ending < 0) {
      for (const register of current) builder.emit(Op.Observe).use(register);
      builder.emit(Pseudo.Unreachable);
    } else if (ending === 0 && pad !== undefined) {
      call(InstructionFlag.Call | InstructionFlag.SideExit);
      const unwind = block.addEdge(pad, 1, EdgeKind.Unwind);
      connect(unwind);
      if (changing.length > 0) builder.fixedDef(write(changing[0]), fixed(changing[0], 0));
      const observed = read();
      builder.emit(Op.Observe).use(observed);
      connect(builder.jump(pick(false)));
    } else if (ending === 1) {
      const selector = read();
      const kind = random(2) ? EdgeKind.Indirect : EdgeKind.Normal;
      builder.emit(Op.Switch).use(selector).earlyDef(fn.newRegister(RegisterClass.Int64));
      for (const to of new Set([pick(false), pick(false), pick(false)])) connect(block.addEdge(to, 1, kind));
    } else if (ending === 2) connect(builder.jump(pick(false)));
    else {
      builder.branch(0, pick(false), isPad[index + 1] ? pick(false) : blocks[index + 1], (1 + random(9)) / 10);
      block.successors.forEach(connect);
    }
  });
}

/** Runs the function, by virtual registers or by locations, and returns a hash of what it observed. */
export function execute(fn, input, isAllocated) {
  const values = new Map();
  let trace = input;
  let decisions = 0;
  const constantOf = (register) => fn.operandValue[fn.operandStart[fn.constantDefinition[register]] + 1];
  const readRegister = (register) =>
    fn.constantDefinition[register] >= 0 ? constantOf(register) : values.get(register);
  const read = (operand) => {
    if (!isAllocated || fn.operandLocation[operand] === CONSTANT_LOCATION)
      return readRegister(fn.operandValue[operand]);
    return values.get(fn.operandLocation[operand]) ?? -1;
  };
  const write = (operand, value) =>
    values.set(isAllocated ? fn.operandLocation[operand] : fn.operandValue[operand], value);
  const decide = (bound) => (hash(input, decisions++) >>> 3) % bound;

  for (let block = fn.blocks[0], steps = 0; decisions < 40 && steps < 400; ) {
    let edge: unknown;
    for (let at = block.first; at !== NO_INSTRUCTION && edge === undefined; at = fn.next[at]) {
      const opcode = fn.opcode[at];
      const first = fn.operandStart[at];
      const operands = Array.from({ length: fn.operandEnd[at] - first }, (_, i) => first + i);
      if (opcode === Pseudo.Copy || opcode === Pseudo.Move) write(first, read(first + 1));
      else if (opcode === Pseudo.Swap) {
        const [a, b] = [read(first), read(first + 1)];
        write(first, b);
        write(first + 1, a);
      } else if (opcode === Op.Constant) write(first, fn.operandValue[first + 1]);
      else {
        let result = 0;
        for (const operand of operands) {
          const kind = fn.operandKind[operand];
          if (kind === OperandKind.EarlyDef) write(operand, -2);
        }
        for (const operand of operands) {
          const kind = fn.operandKind[operand];
          if (kind === OperandKind.Immediate) result = hash(result, fn.operandValue[operand]);
          else if (kind <= LAST_USE_KIND)
            result = opcode === Op.Add ? (result + read(operand)) | 0 : hash(result, read(operand));
        }
        if (opcode === Op.Observe || opcode === Op.Switch) trace = hash(trace, result);
        for (const operand of operands) {
          if (!isAllocated || fn.operandKind[operand] !== OperandKind.Clobbers) continue;
          for (const location of values.keys()) {
            const isClobbered =
              location >> 5 === fn.operandLocation[operand] && fn.operandValue[operand] & (1 << location);
            if (location < FIRST_SLOT_LOCATION && isClobbered) values.set(location, -3);
          }
        }
        if (fn.flags[at] & InstructionFlag.SideExit && decide(2)) {
          edge = block.successors.find(({ kind }) => kind === EdgeKind.Unwind);
        } else {
          for (const operand of operands) {
            const kind = fn.operandKind[operand];
            if (kind > LAST_USE_KIND && kind <= LAST_REGISTER_KIND) write(operand, hash(result, operand - first));
          }
        }
      }
    }
    const exits = block.successors.filter(({ kind }) => kind !== EdgeKind.Unwind);
    if (exits.length === 0) break;
    // Blocks that the passes add only jump, so they neither decide nor count.
    edge ??= fn.opcode[block.last] === Pseudo.Jump ? exits[0] : exits[decide(exits.length)];
    if (fn.opcode[block.last] === Pseudo.Jump && ++steps === 400) return 'endless';
    if (fn.opcode[block.last] !== Pseudo.Jump) steps = 0;
    const { copies = [], to } = edge;
    const sources = copies.map((register, i) => (i % 2 ? readRegister(register) : 0));
    for (let i = 0; i < copies.length; i += 2) values.set(copies[i], sources[i + 1]);
    block = to;
  }
  return trace;
}
