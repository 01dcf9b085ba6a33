// A compiled module, before it is written as an object, as text, or linked.

import { type EncodedBody, encodeBody, HoleKind } from '../code/encoder.ts';
import type { Body, Reference, Signature } from '../code/instruction.ts';
import { printBody } from '../code/printer.ts';

/** Plain data, so that any thread can make it. */
export interface WasmFunction extends EncodedBody {
  readonly name: string;
  readonly signature: Signature;
  /** Empty unless the output is assembly. */
  readonly text: string;
}

export function defineFunction(name: string, signature: Signature, body: Body, withText: boolean): WasmFunction {
  return { name, signature, ...encodeBody(body), text: withText ? printBody(body) : '' };
}

/** `target - minus` as an integer in a segment. */
export interface Fixup {
  readonly offset: number;
  readonly size: number;
  readonly target: Reference;
  readonly minus: string | null;
}

/** One variable. */
export interface Segment {
  readonly name: string;
  readonly section: string;
  readonly alignment: number;
  readonly size: number;
  /** The rest is zeros. */
  readonly bytes: Uint8Array;
  readonly fixups: readonly Fixup[];
  /** Whether it is a C string that may share its bytes with others. */
  readonly isString: boolean;
}

export interface WasmSymbol {
  readonly name: string;
  readonly binding: 'local' | 'global' | 'weak';
  readonly isHidden: boolean;
  readonly isRetained: boolean;
  /** Null for data. */
  readonly signature: Signature | null;
  /** Null if it is undefined. An alias shares its aliasee's. */
  readonly definition: WasmFunction | Segment | null;
  /** Of data within its segment. */
  readonly offset: number;
  readonly size: number;
  readonly comdat?: string;
  readonly importModule?: string;
  readonly importName?: string;
  readonly exportName?: string;
}

export interface WasmObject {
  readonly sourceName: string;
  readonly functions: readonly WasmFunction[];
  readonly segments: readonly Segment[];
  /** All that it defines or refers to, by name. */
  readonly symbols: ReadonlyMap<string, WasmSymbol>;
  /** By rising priority. */
  readonly constructors: readonly { readonly priority: number; readonly symbol: string }[];
  readonly customSections: readonly (readonly [name: string, contents: Uint8Array])[];
  readonly features: readonly string[];
}

export const CALL_CONSTRUCTORS = '__wasm_call_ctors';
export const CALL_DESTRUCTORS = '__wasm_call_dtors';
export const NO_SIGNATURE: Signature = { parameters: [], results: [] };

/** The functions whose addresses are taken. */
export function addressedFunctions({ functions, segments }: WasmObject): Set<string> {
  const inCode = functions.flatMap(({ holes }) =>
    holes.filter(
      ({ kind, signature }) => kind === HoleKind.Slot || (kind === HoleKind.WideAddress && signature !== null),
    ),
  );
  const inData = segments.flatMap(({ fixups }) =>
    fixups.map(({ target }) => target).filter(({ signature }) => signature !== null),
  );
  return new Set([...inCode, ...inData].map(({ symbol }) => symbol));
}

export function usesTable(object: WasmObject): boolean {
  return (
    addressedFunctions(object).size > 0 ||
    object.functions.some(({ holes }) => holes.some(({ kind }) => kind === HoleKind.Type))
  );
}
