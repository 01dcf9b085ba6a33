import { FIRST_VECTOR_REGISTER } from '@tsllvm/codegen';

/** The general registers that have a role. In an instruction, 31 is the stack pointer or zero, as its form says. */
export enum Register {
  X0 = 0,
  X1 = 1,
  /** The address of a result in memory. */
  X8 = 8,
  /** The `nest` argument. */
  X15 = 15,
  /** The target of an indirect tail call, which branch protection lets reach a function's entry. */
  X16 = 16,
  /** Never allocated: an instruction whose address or constant does not fit may take it at any time. */
  Scratch = 17,
  Platform = 18,
  Frame = 29,
  Link = 30,
  Stack = 31,
  Zero = Stack,
}

/** Opposites differ in bit 0. */
// biome-ignore format: a table
export enum Condition { EQ, NE, HS, LO, MI, PL, VS, VC, HI, LS, GE, LT, GT, LE, AL, NV }

export const CONDITION_NAMES: readonly string[] = 'eq ne hs lo mi pl vs vc hi ls ge lt gt le al nv'.split(' ');

/** -1 if there is none. */
export function conditionNamed(name: string): number {
  return CONDITION_NAMES.indexOf(name === 'cs' ? 'hs' : name === 'cc' ? 'lo' : name);
}

const ALIASES: Readonly<Record<string, string>> = { fp: 'x29', lr: 'x30', ip0: 'x16', ip1: 'x17' };

/** A register's name without its nickname: `x30` for `lr`. */
export function canonicalRegisterName(name: string): string {
  return Object.hasOwn(ALIASES, name) ? ALIASES[name] : name;
}

const FIRST_DWARF_VECTOR = 64;

/** `location` is the allocator's number. */
export function dwarfRegister(location: number): number {
  return location < FIRST_VECTOR_REGISTER ? location : location - FIRST_VECTOR_REGISTER + FIRST_DWARF_VECTOR;
}

export function dwarfRegisterName(register: number): string {
  return register === Register.Stack
    ? 'sp'
    : register < FIRST_DWARF_VECTOR
      ? `x${register}`
      : `d${register - FIRST_DWARF_VECTOR}`;
}

export function dwarfRegisterNamed(name: string): number | undefined {
  if (name === 'sp' || name === 'wsp') return Register.Stack;
  const [, bank, number] = /^([wxbhsdqv])([12]?\d|3[01])$/.exec(canonicalRegisterName(name)) ?? [];
  return bank === undefined ? undefined : Number(number) + (bank === 'w' || bank === 'x' ? 0 : FIRST_DWARF_VECTOR);
}

/** The call frame instruction for a return address that has just been signed, or authenticated. */
export const NEGATE_RETURN_ADDRESS_STATE = 0x2d;
