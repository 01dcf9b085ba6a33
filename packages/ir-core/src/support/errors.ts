/** A place in a source file. Lines and columns count from 1; a column counts characters of `lineText`. */
export interface SourceLocation {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly lineText: string;
  /** How many characters to underline. */
  readonly length?: number;
}

export interface DiagnosticNote {
  readonly kind: 'note' | 'hint';
  readonly message: string;
  readonly location?: SourceLocation;
}

export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly message: string;
  /** The input concerned, where there is no `location` within it. */
  readonly file?: string;
  readonly location?: SourceLocation;
  readonly notes?: readonly DiagnosticNote[];
}

/** A fault in the input, or something unsupported. Any other exception from a tool is a bug in tsllvm. */
export class DiagnosticError extends Error {
  override readonly name: string = 'DiagnosticError';
  readonly diagnostics: readonly Diagnostic[];

  constructor(problem: string | Diagnostic | readonly Diagnostic[]) {
    const diagnostics: readonly Diagnostic[] =
      typeof problem === 'string' ? [{ severity: 'error', message: problem }] : [problem].flat();
    super(diagnostics.map(summarize).join('\n'));
    this.diagnostics = diagnostics;
  }
}

function placed(text: string, location?: SourceLocation, file?: string): string {
  const place = location ? `${location.file}:${location.line}:${location.column}` : file;
  return place ? `${place}: ${text}` : text;
}

/** IR that was built has no source, so there only the notes tell where the fault is. */
function summarize({ message, file, location, notes = [] }: Diagnostic): string {
  const lines = notes.map((note) => placed(`${note.kind}: ${note.message}`, note.location));
  return [placed(message, location, file), ...lines].join('\n  ');
}

/** A call that breaks a rule of the API. The message says what to do instead. */
export class UsageError extends Error {
  override readonly name: string = 'UsageError';
}
