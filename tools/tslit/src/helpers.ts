import { mkdtempSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Suite } from './suite.ts';

/** The commands that LLVM's tests take for granted. As shell scripts they start in a millisecond. */
const HELPERS: Readonly<Record<string, string>> = {
  // A crash is a signal or status 70, an internal error. Neither it nor a missing command passes for a clean failure.
  not: `crash=false
if [ "$1" = --crash ]; then crash=true; shift; fi
"$@"
status=$?
case $status in
  0) echo "not: '$1' succeeded" >&2; exit 1 ;;
  126 | 127) exit $status ;;
  70 | 129 | 1[3-8][0-9]) $crash || exit $status ;;
  *) if $crash; then echo "not: '$1' failed without crashing" >&2; exit 1; fi ;;
esac`,
  count: `lines=$(wc -l)
[ $lines -eq "$1" ] || { echo "count: expected $1 lines, got" $lines >&2; exit 1; }`,
  'split-file': `rm -rf "$2" && mkdir -p "$2" && FOLDER=$2 awk '
  /^(.|\\/\\/)--- .*\\// { print ENVIRON["FOLDER"] "/" $2 }' "$1" | while read -r part; do mkdir -p "\${part%/*}"; done
FOLDER=$2 awk '
  /^(.|\\/\\/)--- / { close(part); part = ENVIRON["FOLDER"] "/" $2; printf "" > part; next }
  part != "" { print > part }' "$1"`,
};

/** Makes a folder under `parent`, for the front of PATH, with the helpers and the suite's own commands. */
export function createCommandFolder(parent: string, suite: Suite): string {
  const folder = mkdtempSync(join(parent, 'bin-'));
  for (const [name, file] of Object.entries(suite.commands)) symlinkSync(resolve(suite.root, file), join(folder, name));
  for (const [name, script] of Object.entries(HELPERS)) {
    if (!Object.hasOwn(suite.commands, name))
      writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
  return folder;
}
