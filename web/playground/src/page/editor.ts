import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching, syntaxHighlighting } from '@codemirror/language';
import { lintGutter, type Diagnostic as Marker, setDiagnostics } from '@codemirror/lint';
import { highlightSelectionMatches, searchKeymap } from '@codemirror/search';
import { Compartment, EditorState, type Extension } from '@codemirror/state';
import { EditorView, keymap, lineNumbers } from '@codemirror/view';
import { classHighlighter } from '@lezer/highlight';
import type { Diagnostic, SourceLocation } from '@tsllvm/ir-core';
import { SYNTAXES } from './languages.ts';

export class Editor {
  private readonly view: EditorView;
  private readonly syntax = new Compartment();
  private isSetting = false;

  /** Without `onEdit`, the text is read-only. */
  constructor(parent: HTMLElement, label: string, onEdit?: (text: string) => void) {
    const editing = (): Extension => [
      history(),
      lintGutter(),
      EditorView.updateListener.of(({ docChanged, state }) => {
        if (docChanged && !this.isSetting) onEdit!(state.doc.toString());
      }),
    ];
    this.view = new EditorView({
      parent,
      extensions: [
        onEdit ? editing() : EditorState.readOnly.of(true),
        lineNumbers(),
        bracketMatching(),
        highlightSelectionMatches(),
        syntaxHighlighting(classHighlighter),
        this.syntax.of([]),
        // The page takes Ctrl+Enter.
        keymap.of([...defaultKeymap.filter(({ key }) => key !== 'Mod-Enter'), ...historyKeymap, ...searchKeymap]),
        EditorState.tabSize.of(8),
        EditorView.contentAttributes.of({ 'aria-label': label }),
      ],
    });
  }

  /** Only the part that differs is replaced, so that the reader's place stays in view. */
  show(text: string, syntax: keyof typeof SYNTAXES): void {
    const old = this.view.state.doc.toString();
    const shorter = Math.min(old.length, text.length);
    let [start, tail] = [0, 0];
    while (start < shorter && old[start] === text[start]) start++;
    while (start + tail < shorter && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
    this.isSetting = true;
    this.view.dispatch({
      changes: { from: start, to: old.length - tail, insert: text.slice(start, text.length - tail) },
      effects: this.syntax.reconfigure(SYNTAXES[syntax]),
    });
    this.isSetting = false;
  }

  /** Underlines the diagnostics and notes that have a place in `file`. */
  mark(diagnostics: readonly Diagnostic[], file: string): void {
    const { state } = this.view;
    const marker = (severity: Marker['severity'], message: string, location?: SourceLocation): Marker[] => {
      if (location?.file !== file || location.line > state.doc.lines) return [];
      const line = state.doc.line(location.line);
      const from = Math.min(line.from + location.column - 1, line.to);
      // A place with no length is that of an instruction.
      const to = (location.length ?? 1) > 1 ? Math.min(from + location.length!, line.to) : line.to;
      return [{ from, to, severity, message }];
    };
    const markers = diagnostics.flatMap(({ severity, message, location, notes = [] }) => [
      ...marker(
        severity,
        [message, ...notes.flatMap((note) => (note.location ? [] : note.message))].join('\n'),
        location,
      ),
      ...notes.flatMap((note) => marker('info', note.message, note.location)),
    ]);
    this.view.dispatch(setDiagnostics(state, markers));
  }

  goTo(line: number): void {
    const { doc } = this.view.state;
    const anchor = doc.line(Math.min(line, doc.lines)).from;
    this.view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: 'center' }) });
  }
}
