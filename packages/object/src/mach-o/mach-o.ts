import { PointerEncoding } from '../dwarf/call-frames.ts';
import type { Dialect, ObjectFormat } from '../format.ts';
import { SymbolBinding, SymbolVisibility } from '../model.ts';
import { writeCompactEntry } from './compact-unwind.ts';
import type { MachOProcessor } from './processor.ts';
import { machOSection, parseSpecifier, sectionDirective } from './sections.ts';
import { writeMachO } from './writer.ts';

const DIALECT: Dialect = {
  privatePrefix: 'L',
  takesAnyName: true,
  section: sectionDirective,
  binding: (name, binding) => `.globl\t${name}${binding === SymbolBinding.Weak ? `\n\t.weak_definition\t${name}` : ''}`,
  weakReference: (name) => `.weak_reference\t${name}`,
  visibility: (name, visibility) => (visibility === SymbolVisibility.Protected ? '' : `.private_extern\t${name}`),
  type: () => '',
  size: () => '',
  common: (name, size, alignment) => `.comm\t${name},${size},${Math.log2(alignment)}`,
  retain: (name) => `.no_dead_strip\t${name}`,
  identify: () => '',
  // The assembler derives a compact encoding as if each prologue were LLVM's, with no epilogue described. A rule that
  // it does not know, here a no-op, makes it keep the whole description.
  beginFrame: () => '.cfi_startproc\n\t.cfi_escape 0',
  personality: (encoding, name) => `.cfi_personality ${encoding}, ${name}`,
  endFrame: '.cfi_endproc',
};

export function machO(processor: MachOProcessor): ObjectFormat {
  return {
    name: 'Mach-O',
    dialect: DIALECT,
    hasAtoms: true,
    slotRelocation: processor.slotRelocation,
    // LLD reads a shorter one without its sign.
    codeEncoding: PointerEncoding.Relative,
    section: machOSection,
    parseSection: parseSpecifier,
    closeFrame: (out, frame) => writeCompactEntry(out, frame, processor),
    write: (object) => writeMachO(object, processor),
  };
}
