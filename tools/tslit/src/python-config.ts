// lit's own configuration is a Python program. The common kind only assigns literals, and that much is read, not run.

import { readFileSync } from 'node:fs';
import type { Diagnostic } from '@tsllvm/ir-core';

interface Settings {
  name?: string;
  suffixes?: string[];
  excludes?: string[];
  features: string[];
  substitutions: Record<string, string>;
  environment: Record<string, string>;
}

const STRING = String.raw`r?(?:'[^'\\]*'|"[^"\\]*")`;

/** The start of a statement, and what it does with the strings in it. The rest must be literals. */
const STATEMENTS: readonly (readonly [RegExp, (settings: Settings, strings: string[]) => unknown])[] = [
  [/^config\.name=/, (settings, [name]) => Object.assign(settings, { name })],
  [/^config\.suffixes=(set)?/, (settings, suffixes) => Object.assign(settings, { suffixes })],
  [/^config\.excludes=(set)?/, (settings, excludes) => Object.assign(settings, { excludes })],
  [/^config\.available_features\.(add|update)/, ({ features }, names) => features.push(...names)],
  [
    /^config\.substitutions\.append/,
    ({ substitutions }, [from, to = '']) => Object.assign(substitutions, { [from]: to }),
  ],
  [/^config\.environment(?=\[)/, ({ environment }, [name, value]) => Object.assign(environment, { [name]: value })],
];
/** Statements that ask for what is so anyway. */
const USUAL =
  /^(import|from)|^config\.test_format=(lit\.)?(formats\.)?ShTest\([\w=]*\)$|^config\.test_source_root=os\.path\.dirname\(__file__\)$/;

export function readPythonConfig(file: string, warn: (diagnostic: Diagnostic) => void): Settings {
  const settings: Settings = { features: [], substitutions: {}, environment: {} };
  const lines = readFileSync(file, 'utf8').split(/\r?\n/);
  for (let index = 0; index < lines.length; ) {
    const location = { file, line: index + 1, column: 1, lineText: lines[index] };
    const strings: string[] = [];
    let skeleton = '';
    do {
      skeleton += lines[index++].replace(new RegExp(`(${STRING})|#.*|\\s`, 'g'), (_, literal?: string) => {
        if (literal) strings.push(literal.replace(/^r/, '').slice(1, -1));
        return '';
      });
    } while (index < lines.length && skeleton.split(/[([{]/).length > skeleton.split(/[)\]}]/).length);
    if (skeleton === '' || USUAL.test(skeleton)) continue;
    const isNested = /^\s/.test(location.lineText);
    const known = STATEMENTS.find(
      ([start]) => start.test(skeleton) && /^[=,()[\]{}]*$/.test(skeleton.replace(start, '')),
    );
    if (known && !isNested && strings.length > 0) known[1](settings, strings);
    else {
      const notes = [{ kind: 'hint', message: 'a lit.config.mjs beside this file can compute its settings' } as const];
      warn({ severity: 'warning', message: 'this statement is left out, as tslit runs no Python', location, notes });
    }
  }
  return settings;
}
