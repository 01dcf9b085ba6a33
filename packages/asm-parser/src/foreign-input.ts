// Recognises files that are not LLVM assembly at all, to say what they are rather than where they first go wrong.
import { bytesToText } from '@tsllvm/ir-core';

export interface ForeignInput {
  /** Completes "this is ...". */
  readonly what: string;
  readonly hint: string;
}

const COMPILED_HINT = "machine code cannot be turned back into IR; compile the source with 'clang -S -emit-llvm'";
const BITCODE_HINT = "run 'tsllvm-dis' to turn it into text, or read it with 'readBitcode'";
const UNPACK_HINT = 'unpack it first';

const SIGNATURES: readonly (readonly [magic: string, what: string, hint: string])[] = [
  ['\x7fELF', 'an ELF object file or executable', COMPILED_HINT],
  ['\xcf\xfa\xed\xfe', 'a Mach-O object file or executable', COMPILED_HINT],
  ['\xca\xfe\xba\xbe', 'a Mach-O universal binary or a Java class', COMPILED_HINT],
  ['MZ\x90', 'a Windows executable', COMPILED_HINT],
  ['MZx\0', 'a Windows executable', COMPILED_HINT],
  ['\x64\x86', 'a COFF object file', COMPILED_HINT],
  ['\0asm', 'a WebAssembly module', COMPILED_HINT],
  ['BC\xc0\xde', 'LLVM bitcode', BITCODE_HINT],
  ['\xde\xc0\x17\x0b', 'LLVM bitcode', BITCODE_HINT],
  ['!<arch>\n', 'an archive', "extract its members with 'tsllvm-ar x'"],
  ['\x1f\x8b', 'a gzip file', UNPACK_HINT],
  ['PK\x03\x04', 'a zip file', UNPACK_HINT],
  ['\xfd7zXZ', 'an xz file', UNPACK_HINT],
  ['{\\rtf', 'a rich-text document', 'save it as plain text'],
];

/** Tried in order on the start of a file that has failed to parse at its top level. */
const LANGUAGES: readonly (readonly [pattern: RegExp, what: string, hint: string])[] = [
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer', "fetch the real file with 'git lfs pull'"],
  [/^\s*<(!doctype|html)/i, 'an HTML page', 'download the raw file instead'],
  [/^[ \t]*(pub )?fn \w+[(<]|^use \w+::/m, 'Rust source', "compile it to IR with 'rustc --emit=llvm-ir'"],
  [
    /^[ \t]*#[ \t]*(include|define|pragma|ifn?def)\b|^(static|int|void|unsigned|char|long|double|typedef|struct|using|template)\b.*[({;]/m,
    'C or C++ source',
    "compile it to IR with 'clang -S -emit-llvm'",
  ],
  [/^[ \t]*\.(text|file|globl|section)\b/m, 'machine assembly', "assemble it with 'as' or 'gcc -c'"],
  [/^[ \t]*(func\.func|llvm\.func|module \{)/m, 'MLIR', "translate it with 'mlir-translate --mlir-to-llvmir'"],
];

export function recognizeBinary(bytes: Uint8Array): ForeignInput | null {
  const head = String.fromCharCode(...bytes.subarray(0, 8));
  const match = SIGNATURES.find(([magic]) => head.startsWith(magic));
  return match ? { what: match[1], hint: match[2] } : null;
}

export function recognizeLanguage(bytes: Uint8Array): ForeignInput | null {
  const head = bytesToText(bytes, 0, Math.min(bytes.length, 8192));
  if (/^(define |declare |target |[@!%;]|\w+ %)/m.test(head) && !/^[ \t]*(#include|\.text)/m.test(head)) return null;
  const match = LANGUAGES.find(([pattern]) => pattern.test(head));
  return match ? { what: match[1], hint: match[2] } : null;
}
