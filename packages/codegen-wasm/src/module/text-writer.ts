// A module as text, in the syntax of LLVM's assembler.

import { DEFAULT_PRIORITY } from '@tsllvm/codegen';
import { quoteAssemblyString, quoteBytes } from '@tsllvm/object';
import { STACK_POINTER, signatureText } from '../code/instruction.ts';
import { symbolText } from '../code/printer.ts';
import type { Segment, WasmFunction, WasmObject, WasmSymbol } from './model.ts';
import { featureList } from './object-writer.ts';

const BYTES_PER_LINE = 48;

function directive(name: string, ...operands: (string | number)[]): string {
  return `\t.${name}\t${operands.join(', ')}\n`;
}

function section(name: string, flags = '', comdat?: string): string {
  const group = comdat === undefined ? '' : `,${symbolText(comdat)},comdat`;
  return `\n${directive('section', `${symbolText(name)},"${flags}${group && 'G'}",@${group}`)}`;
}

function declaration({ name, signature, binding, isHidden, isRetained, definition, ...names }: WasmSymbol): string {
  const text = symbolText(name);
  const named = (kind: string, value: string | undefined): string =>
    value === undefined ? '' : directive(kind, text, quoteAssemblyString(value));
  return [
    signature === null ? '' : directive('functype', `${text} ${signatureText(signature)}`),
    binding === 'weak'
      ? directive('weak', text)
      : binding === 'global' && definition !== null
        ? directive('globl', text)
        : '',
    isHidden ? directive('hidden', text) : '',
    isRetained ? directive('no_dead_strip', text) : '',
    definition === null
      ? named('import_module', names.importModule) + named('import_name', names.importName)
      : named('export_name', names.exportName),
  ].join('');
}

function bytesText(bytes: Uint8Array, start = 0, end = bytes.length): string {
  let text = '';
  for (let at = start; at < end; at += BYTES_PER_LINE)
    text += directive('ascii', quoteBytes(bytes, at, Math.min(at + BYTES_PER_LINE, end)));
  return text;
}

function functionText({ name, signature, text }: WasmFunction, { comdat }: WasmSymbol): string {
  const label = symbolText(name);
  return `${section(`.text.${name}`, '', comdat)}${label}:\n${directive('functype', `${label} ${signatureText(signature)}`)}${text}`;
}

function segmentText(segment: Segment, { comdat, isRetained }: WasmSymbol): string {
  const { bytes, size } = segment;
  const label = symbolText(segment.name);
  const flags = (segment.isString ? 'S' : '') + (isRetained ? 'R' : '');
  let text = `${section(segment.section, flags, comdat)}${directive('p2align', Math.log2(segment.alignment))}${label}:\n`;
  let done = 0;
  for (const { offset, target, minus } of segment.fixups) {
    text += bytesText(bytes, done, offset);
    text += directive(
      'int32',
      symbolText(target.symbol, target.addend) + (minus === null ? '' : `-${symbolText(minus)}`),
    );
    done = offset + 4;
  }
  return (
    text +
    bytesText(bytes, done) +
    (size > bytes.length ? directive('skip', size - bytes.length) : '') +
    directive('size', label, size)
  );
}

function aliasText({ name, definition, offset, size, signature }: WasmSymbol): string {
  const label = symbolText(name);
  return (
    directive('set', label, symbolText(definition!.name, offset)) +
    (signature === null ? directive('size', label, size) : '')
  );
}

export function writeAssembly(object: WasmObject): string[] {
  const { symbols } = object;
  const features = featureList(object);
  return [
    directive('file', quoteAssemblyString(object.sourceName)),
    directive('globaltype', STACK_POINTER, 'i32'),
    ...[...symbols.values()].map(declaration),
    ...object.functions.map((fn) => functionText(fn, symbols.get(fn.name)!)),
    ...object.segments.map((segment) => segmentText(segment, symbols.get(segment.name)!)),
    ...[...symbols.values()]
      .filter(({ name, definition }) => definition !== null && definition.name !== name)
      .map(aliasText),
    ...object.constructors.map(
      ({ priority, symbol }) =>
        section(priority === DEFAULT_PRIORITY ? '.init_array' : `.init_array.${priority}`) +
        directive('p2align', 2) +
        directive('int32', symbolText(symbol)),
    ),
    ...object.customSections.map(([name, contents]) => section(`.custom_section.${name}`) + bytesText(contents)),
    section('.custom_section.target_features'),
    directive('int8', features.length),
    ...features.map(
      ([prefix, name]) =>
        directive('int8', `'${prefix}'`) + directive('int8', name.length) + directive('ascii', `"${name}"`),
    ),
  ];
}
