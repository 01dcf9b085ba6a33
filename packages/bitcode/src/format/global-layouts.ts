// The operand that holds each property in the records of globals. Operands 0 and 1 place the name in the string
// table. A record may end early; what is left out is zero.

/**
 * Stands for a property that a kind of global does not have. It lies just past the longest record: a function's, which
 * ends with the two columns of `partition`.
 */
export const NO_COLUMN = 21;

/** What all kinds of globals have, or leave at its default. */
export interface SymbolColumns {
  readonly valueType: number;
  readonly linkage: number;
  readonly visibility: number;
  readonly dllStorage: number;
  readonly threadLocalMode: number;
  readonly unnamedAddress: number;
  readonly dsoLocal: number;
  /** An offset in the string table, followed by a size. */
  readonly partition: number;
  readonly alignment: number;
  readonly section: number;
  readonly comdat: number;
}

export const VARIABLE_COLUMNS = {
  valueType: 2,
  bits: 3,
  initializer: 4,
  linkage: 5,
  alignment: 6,
  section: 7,
  visibility: 8,
  threadLocalMode: 9,
  unnamedAddress: 10,
  externallyInitialized: 11,
  dllStorage: 12,
  comdat: 13,
  attributes: 14,
  dsoLocal: 15,
  partition: 16,
  sanitizers: 18,
  codeModel: 19,
} as const;

export enum VariableBit {
  Constant = 1,
  ExplicitType = 2,
}

/** A variable's address space stands above its `VariableBit`s. */
export const ADDRESS_SPACE_SHIFT = 2;

export const FUNCTION_COLUMNS = {
  valueType: 2,
  callingConvention: 3,
  isDeclaration: 4,
  linkage: 5,
  attributes: 6,
  alignment: 7,
  section: 8,
  visibility: 9,
  gc: 10,
  unnamedAddress: 11,
  dllStorage: 13,
  comdat: 14,
  /** The personality, prefix and prologue. */
  operands: [16, 15, 12],
  dsoLocal: 17,
  addressSpace: 18,
  partition: 19,
  threadLocalMode: NO_COLUMN,
} as const;

export const ALIAS_COLUMNS = {
  valueType: 2,
  addressSpace: 3,
  target: 4,
  linkage: 5,
  visibility: 6,
  dllStorage: 7,
  threadLocalMode: 8,
  unnamedAddress: 9,
  dsoLocal: 10,
  partition: 11,
  alignment: NO_COLUMN,
  section: NO_COLUMN,
  comdat: NO_COLUMN,
} as const;

export const IFUNC_COLUMNS = {
  ...ALIAS_COLUMNS,
  dsoLocal: 7,
  partition: 8,
  dllStorage: NO_COLUMN,
  threadLocalMode: NO_COLUMN,
  unnamedAddress: NO_COLUMN,
} as const;
