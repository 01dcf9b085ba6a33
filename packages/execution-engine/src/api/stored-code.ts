// Compiled code as bytes that a later run can load. They are an archive of:
//
//   manifest     JSON: the format's version, the machine, the module's name, the thunks' sources, and a checksum
//   types.bc     a declaration of each symbol that the module defines or needs
//   code.o       the code, in ELF's terms on every host, as the JIT linker takes it
//   thunkN.o     the thunks that calls of its functions need

import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import { bytesToText, DiagnosticError, type IRFunction, Module, textToBytes, ValueKind } from '@tsllvm/ir-core';
import { isArchive, type ObjectFile, readArchive, readElfObject, writeArchive, writeElf } from '@tsllvm/object';
import type { Executor } from '../executor/executor.ts';

const VERSION = 1;

interface Manifest {
  readonly version: number;
  /** Such as 'x86-64 glibc'. */
  readonly host: string;
  /** Those of the processor that the code may use. */
  readonly features: readonly string[];
  readonly name: string;
  readonly thunks: readonly string[];
  readonly checksum: number;
}

export interface StoredCode {
  readonly types: Module;
  readonly code: ObjectFile;
  /** By their source. */
  readonly thunks: ReadonlyMap<string, ObjectFile>;
}

const hostOf = ({ host }: Executor): string => `${host.cpu.architecture} ${host.system.name}`;

/** FNV-1a. It tells damage, and not tampering. */
function checksumOf(parts: readonly Uint8Array[]): number {
  let hash = 0x811c9dc5;
  for (const part of parts)
    for (let index = 0; index < part.length; index++) hash = Math.imul(hash ^ part[index], 0x01000193);
  return hash >>> 0;
}

/** All that a JIT needs to know of a module once it is compiled. */
export function declarationsOf(module: Module): Module {
  const types = new Module(module.name, module.context, module.dataLayout.text);
  for (const global of module.globalValues) {
    if (global.hasLocalLinkage || global.name.startsWith('llvm.')) continue;
    const object = global.kind === ValueKind.GlobalAlias ? global.aliasee : global;
    if (object.kind === ValueKind.Function) {
      const { functionType, attributes, callingConvention } = object as IRFunction;
      Object.assign(types.addFunction(global.name, functionType), { attributes, callingConvention });
    } else if (global.kind === ValueKind.GlobalVariable) {
      types.addVariable(global.name, global.valueType).isConstant = global.isConstant;
    }
  }
  return types;
}

export function storeCode(
  { types, code, thunks }: StoredCode,
  executor: Executor,
  features: readonly string[],
): Uint8Array {
  const members = [
    { name: 'types.bc', data: writeBitcode(types) },
    { name: 'code.o', data: writeElf(code) },
    ...[...thunks.values()].map((thunk, index) => ({ name: `thunk${index}.o`, data: writeElf(thunk) })),
  ];
  const manifest: Manifest = {
    version: VERSION,
    host: hostOf(executor),
    features,
    name: types.name,
    thunks: [...thunks.keys()],
    checksum: checksumOf(members.map(({ data }) => data)),
  };
  return writeArchive([{ name: 'manifest', data: textToBytes(JSON.stringify(manifest)) }, ...members], {
    index: false,
  });
}

export function loadCode(bytes: Uint8Array, executor: Executor): StoredCode {
  const refuse = (message: string): never => {
    const notes = [{ kind: 'hint' as const, message: 'compile the module again on this machine' }];
    throw new DiagnosticError({ severity: 'error', message, notes });
  };
  const [first, ...members] = isArchive(bytes) ? readArchive(bytes) : [];
  if (first?.name !== 'manifest') refuse("the bytes are not what a JIT's compile() gave");
  let manifest: Manifest;
  try {
    manifest = JSON.parse(bytesToText(first.data));
  } catch {
    return refuse('the compiled code is damaged');
  }
  const { version, host, features, name, thunks, checksum } = manifest;
  if (version > VERSION) refuse('the code was compiled by a later release of tsllvm');
  const parts = members.map(({ data }) => data);
  if (checksum !== checksumOf(parts) || !Array.isArray(features) || thunks?.length !== parts.length - 2)
    refuse('the compiled code is damaged');
  if (host !== hostOf(executor)) refuse(`the code was compiled for ${host}, and this is ${hostOf(executor)}`);
  const missing = features.filter((feature) => !executor.features().includes(`+${feature}`));
  if (missing.length > 0) refuse(`the code was compiled for a CPU with ${missing.join(', ')}, which this one lacks`);
  const [code, ...objects] = parts.slice(1).map((data) => readElfObject(data, name, executor.host.cpu.architecture));
  return {
    types: readBitcode(parts[0], { fileName: name }),
    code,
    thunks: new Map(thunks.map((source, index) => [source, objects[index]])),
  };
}
