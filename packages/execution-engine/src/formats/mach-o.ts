import { DiagnosticError, type Module } from '@tsllvm/ir-core';
import { type ObjectFile, type Relocation, type Section, SectionType, SymbolBinding } from '@tsllvm/object';
import type { Format } from './format.ts';
import { inferFunctionSizes } from './function-sizes.ts';

const FRAMES = '__TEXT,__eh_frame';
const COMPACT_UNWIND = '__LD,__compact_unwind';
/** In an entry of the compact table. */
const [COMPACT_ENTRY_SIZE, PERSONALITY_OFFSET] = [32, 16];
const VERBATIM = '\x01';

/** One without the underscore has no name in C, and must not meet the one that has. */
function plainName(symbol: string): string {
  return symbol[0] === '_' ? symbol.slice(1) : symbol && VERBATIM + symbol;
}

/** The system's headers give many functions an assembler name, as in `\01_fopen$DARWIN_EXTSN`. */
function adaptModule(module: Module): void {
  for (const global of module.globalValues) {
    const name = global.name.startsWith(`${VERBATIM}_`) ? global.name.slice(2) : '';
    if (name !== '' && !module.getGlobalValue(name)) global.name = name;
  }
}

function plainSectionName({ name, type }: Section): string {
  if (type === SectionType.InitArray) return '.init_array';
  if (type === SectionType.FiniArray) return '.fini_array';
  return name === FRAMES ? '.eh_frame' : name;
}

/** No unwinder takes a compact table at run time. */
function checkUnwinding({ sections, symbols, sourceName }: ObjectFile): void {
  const relocationsOf = (wanted: string): Relocation[] =>
    sections.find(({ name }) => name === wanted)?.relocations ?? [];
  const placeOf = ({ symbol, addend }: Relocation): string =>
    `${symbols[symbol].section} ${symbols[symbol].value + Number(addend)}`;
  const described = new Set(relocationsOf(FRAMES).map(placeOf));
  const compact = relocationsOf(COMPACT_UNWIND);
  const offsets = new Set(compact.map(({ offset }) => offset));
  const handlers = compact.filter(
    ({ offset }) => offset % COMPACT_ENTRY_SIZE === 0 && offsets.has(offset + PERSONALITY_OFFSET),
  );
  if (handlers.every((start) => described.has(placeOf(start)))) return;
  throw new DiagnosticError({
    severity: 'error',
    file: sourceName,
    message: 'the JIT does not support exception handlers that have only compact unwind information',
    notes: [
      { kind: 'hint', message: 'compile the object with -fasynchronous-unwind-tables -femit-dwarf-unwind=always' },
    ],
  });
}

export const MACH_O: Format = {
  adaptModule,
  plainName,
  adopt(object) {
    checkUnwinding(object);
    inferFunctionSizes(object, /^[lL]/);
    for (const section of object.sections) section.name = plainSectionName(section);
    for (const symbol of object.symbols)
      if (symbol.name[0] === '_' || symbol.binding !== SymbolBinding.Local) symbol.name = plainName(symbol.name);
    return object;
  },
};
