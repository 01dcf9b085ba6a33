// Targets have gained entries in their data layouts over time. LLVM adds them to what it reads from bitcode.

const MIXED_POINTERS = '-p270:32:32-p271:32:32-p272:64:64';

const has = (layout: string, prefix: string): boolean => layout.split('-').some((entry) => entry.startsWith(prefix));

function append(layout: string, prefix: string, rest: string): string {
  if (has(layout, prefix)) return layout;
  return layout === '' ? prefix + rest : `${layout}-${prefix}${rest}`;
}

function addMixedPointers(layout: string): string {
  return layout.includes(MIXED_POINTERS)
    ? layout
    : layout.replace(/^[Ee]-m:[a-z](-p:32:32)?(?=-)/, `$&${MIXED_POINTERS}`);
}

function upgradeX86(old: string, triple: string): string {
  let layout = addMixedPointers(old);
  if (!triple.includes('elfiamcu') && !layout.includes('-i128:128')) {
    layout = layout.replace(/^(e(?:-[mpi][^-]*)*)((?:-[^-mpi][^-]*)*)$/, '$1-i128:128$2');
  }
  const isMsvc32 = /^i\d86-.*-(windows|win32)(-msvc|$)/.test(triple);
  return isMsvc32 ? layout.replace('-f80:32-', '-f80:128-') : layout;
}

function upgradeAmdGpu(old: string, triple: string): string {
  let layout = append(old, 'G', '1');
  if (triple.startsWith('amdgcn')) {
    layout = append(layout, 'ni', ':7:8:9').replace(/ni:7(:8)?$/, 'ni:7:8:9');
    layout = append(layout, 'p7', ':160:256:256:32');
    layout = append(layout, 'p8', ':128:128:128:48').replace(/-p8:128:128(?=-|$)/, '$&:128:48');
    layout = append(layout, 'p9', ':192:256:256:32');
  }
  return layout.includes('m:e') ? layout : `m:e-${layout}`;
}

function alignI128(layout: string, triple: string): string {
  const isMipsO32 = triple.startsWith('mips') && layout.includes('m:m');
  return isMipsO32 || layout.includes('-i128:128') ? layout : layout.replace('-i64:64', '$&-i128:128');
}

/** By the architecture that starts the triple. */
const UPGRADES: readonly (readonly [RegExp, (layout: string, triple: string) => string])[] = [
  [/^(x86_64h?|amd64|i[3-9]86)$/, upgradeX86],
  [/^(aarch64|arm64)/, (layout) => addMixedPointers(layout === '' ? layout : append(layout, 'Fn32', ''))],
  [/^(amdgcn|r600)$/, upgradeAmdGpu],
  [/^spirv?(32|64)|^spir$/, (layout) => append(layout, 'G', '1')],
  [/^(riscv64|loongarch64)$/, (layout) => layout.replace('-n64-', '-n32:64-')],
  [/^(sparc|mips64|powerpc64|ppc64|wasm)/, alignI128],
];

export function upgradeDataLayout(layout: string, triple: string): string {
  const architecture = triple.split('-', 1)[0];
  return UPGRADES.find(([pattern]) => pattern.test(architecture))?.[1](layout, triple) ?? layout;
}
