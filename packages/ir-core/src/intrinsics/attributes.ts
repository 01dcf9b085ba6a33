import {
  Attribute,
  type AttributeLike,
  type AttributeList,
  type AttributeSet,
  attributeFromKeyword,
  Capture,
  integerAttribute,
  memoryEffectsOf,
  memoryKindKeywords,
  modRefKeywords,
  rangeAttribute,
} from '../attributes/index.ts';
import type { FunctionType, Type } from '../model/types.ts';
import type { Intrinsic } from './ids.ts';
import { intrinsicRow, intrinsicSignature } from './lookup.ts';

const USUAL = [Attribute.NoCallback, Attribute.NoFree, Attribute.NoSync, Attribute.NoUnwind, Attribute.WillReturn];

function parseMemoryEffects(items: readonly string[]): number {
  let effects = 0;
  for (const item of items) {
    const [access, kind] = item.split(':').reverse();
    effects |= memoryEffectsOf(
      modRefKeywords.indexOf(access),
      kind === undefined ? undefined : memoryKindKeywords.indexOf(kind),
    );
  }
  return effects;
}

/** One word of the table, for a value of the given type. */
function parseWord(word: string, type: Type): AttributeLike[] {
  const [keyword, ...items] = word.replace(')', '').split(/[(;]/);
  switch (keyword) {
    case '':
      return [];
    case 'usual':
      return USUAL;
    case 'nocapture':
      return [integerAttribute(Attribute.Captures, Capture.None)];
    case 'memory':
      return [integerAttribute(Attribute.Memory, parseMemoryEffects(items))];
    case 'range':
      return [rangeAttribute(type.scalar.bitWidth, BigInt(items[0]), BigInt(items[1]))];
    default:
      return [attributeFromKeyword(keyword)];
  }
}

/** The attributes that LLVM gives a declaration, whatever the file says. `type` must match the signature. */
export function intrinsicAttributes(id: Intrinsic, type: FunctionType): AttributeList {
  const store = type.context.attributes;
  const parse = (words: readonly string[], valueType: Type): AttributeSet =>
    store.set(words.flatMap((word) => parseWord(word, valueType)));
  const { results, parameters } = intrinsicSignature(id);
  return store.list(
    parse(intrinsicRow(id)[3].split(' '), type),
    parse(results[0].attributes, type.returnType),
    parameters.map((parameter, index) => parse(parameter.attributes, type.parameters[index])),
  );
}
