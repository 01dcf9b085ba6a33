import type { Dialect, ObjectFormat } from '../format.ts';
import { SymbolBinding, SymbolType } from '../model.ts';
import { PRIVATE_PREFIX } from '../streamers/streamer.ts';
import { FUNCTION_TYPE, StorageClass } from './format.ts';
import { coffSection, keyedDirective, linkOnceDirective, parseCoffSection } from './sections.ts';
import { writeUnwindEntry } from './unwind.ts';
import { writeCoff } from './writer.ts';

function coff(isGnu: boolean): ObjectFormat {
  const dialect: Dialect = {
    privatePrefix: PRIVATE_PREFIX,
    takesAnyName: true,
    section: isGnu ? linkOnceDirective : keyedDirective,
    binding: (name, binding) => `${binding === SymbolBinding.Weak ? '.weak' : '.globl'}\t${name}`,
    weakReference: (name) => `.weak\t${name}`,
    visibility: () => '',
    type(name, type, isLocal) {
      const storage = isLocal ? StorageClass.Static : StorageClass.External;
      return type === SymbolType.Function ? `.def\t${name}; .scl ${storage}; .type ${FUNCTION_TYPE}; .endef` : '';
    },
    size: () => '',
    common: (name, size, alignment) => `.comm\t${name},${size},${Math.log2(alignment)}`,
    retain: () => '',
    identify: () => '',
    beginFrame: (name) => `.seh_proc\t${name}`,
    personality: (_encoding, name) => `.seh_handler\t${name}, @unwind, @except`,
    endFrame: '.seh_endproc',
  };
  return {
    name: 'COFF',
    dialect,
    hasAtoms: false,
    section: coffSection,
    parseSection: parseCoffSection,
    closeFrame(out, frame, writeHandlerData) {
      writeUnwindEntry(out, frame, writeHandlerData, isGnu);
      return false;
    },
    write: writeCoff,
  };
}

/** For the tools of MinGW, and for LLVM's in their place. @timeless */
export const GNU_COFF: ObjectFormat = coff(true);
/** For Microsoft's linker and LLVM's. @timeless */
export const MICROSOFT_COFF: ObjectFormat = coff(false);
