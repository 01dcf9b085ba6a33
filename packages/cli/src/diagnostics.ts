import type { Diagnostic, SourceLocation } from '@tsllvm/ir-core';

type Paint = (style: keyof typeof STYLES, text: string) => string;

const STYLES = {
  error: '1;31',
  warning: '1;35',
  remark: '1;34',
  note: '1;36',
  hint: '1;32',
  caret: '1;32',
  strong: '1',
};
/** Longer source lines are shown as a window around the caret. */
const WINDOW = 160;

/** Input must not be able to send escape sequences to the terminal. Keeps the length of the text. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]|\p{Cs}/gu, '\ufffd');
}

const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60\p{Emoji_Presentation}]/u;

/** White space that takes as many columns as `text`. */
function blank(text: string): string {
  return text.replace(/[^\t]/gu, (character) => (WIDE.test(character) ? '  ' : /\p{Mn}/u.test(character) ? '' : ' '));
}

function excerpt({ lineText, column, length = 1 }: SourceLocation, paint: Paint): string {
  const line = lineText.replace(/\r?\n?$/, '');
  const caret = Math.min(Math.max(column - 1, 0), line.length);
  const start = Math.max(0, Math.min(caret - WINDOW / 2, line.length - WINDOW));
  const end = Math.min(line.length, start + WINDOW);
  const before = (start > 0 ? '...' : '') + printable(line.slice(start, caret));
  const after = printable(line.slice(caret, end)) + (end < line.length ? '...' : '');
  const underline = '~'.repeat(Math.max(0, Math.min(length, end - caret) - 1));
  return `${before}${after}\n${blank(before)}${paint('caret', `^${underline}`)}\n`;
}

/** A diagnostic as `tool: file:line:column: error: message`, then its source line, caret and notes. */
export function formatDiagnostic(
  tool: string,
  diagnostic: Omit<Diagnostic, 'severity'> & { readonly severity: Diagnostic['severity'] | 'remark' },
  color = false,
): string {
  const paint: Paint = (style, text) => (color && text ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text);
  const entry = (kind: keyof typeof STYLES, message: string, location?: SourceLocation, file?: string): string => {
    const place = location ? `${location.file}:${location.line}:${location.column}` : file;
    const heading = `${paint('strong', place ? `${printable(place)}: ` : '')}${paint(kind, `${kind}: `)}`;
    const text = kind === 'note' || kind === 'hint' ? printable(message) : paint('strong', printable(message));
    return `${heading}${text}\n${location ? excerpt(location, paint) : ''}`;
  };
  const { severity, message, location, file, notes = [] } = diagnostic;
  const related = notes.map((note) => entry(note.kind, note.message, note.location));
  return `${tool}: ${entry(severity, message, location, file)}${related.join('')}`;
}

/** A bug in tsllvm. Each error in the chain of causes but the last says what was being done. */
export function formatInternalError(tool: string, error: unknown): string {
  const context: string[] = [];
  let root = error;
  for (; root instanceof Error && root.cause !== undefined; root = root.cause)
    context.unshift(root.message.replace(`: ${(root.cause as Error | null)?.message}`, ''));
  const frames = root instanceof Error ? (root.stack?.split('\n').filter((line) => /^\s+at /.test(line)) ?? []) : [];
  return [
    `${tool}: internal error: ${root instanceof Error ? root.message : String(root)}`,
    ...context.map((step) => `note: ${step}`),
    ...frames,
    "This is a bug in tsllvm. Please report it in the project's issue tracker, with the input, the command line",
    'and this message.\n',
  ].join('\n');
}
