// The classes of <exception> and <stdexcept>, as libstdc++ has them: a virtual table, and for some a message.

import type { Machine } from '../machine.ts';
import { advance, type Known } from '../values.ts';
import { destroy } from './allocation.ts';
import { allocateException, throwObject } from './exceptions.ts';
import type { CheckedCall, CheckedFunction, CheckedFunctions, CLibrary } from './library.ts';
import { mangleStandard, STANDARD_EXCEPTIONS, standardExceptionOf } from './type-information.ts';

const hasMessage = (name: string): boolean => name !== 'exception' && !name.startsWith('bad_');

function describing(name: string): CheckedFunction {
  const text = name === 'bad_function_call' ? name : `std::${name}`;
  return (call) =>
    hasMessage(name)
      ? call.loadPointer(call.pointer(0), call.platform.pointerSize)
      : call.library.state(`std::${name}`, () => call.library.text(call.machine, 'a message', text));
}

function virtualTable(library: CLibrary, machine: Machine, name: string): Known {
  const symbol = `_ZTV${mangleStandard(name)}`;
  return library.state(symbol, () => {
    const { ptr } = machine.context;
    const table = library.variable(machine, symbol, ptr, [
      0n,
      library.variable(machine, `_ZTI${mangleStandard(name)}`, ptr, []),
      library.addressOf(machine, `~${name}`, () => {}),
      library.addressOf(machine, `~${name}`, (call) => destroy(call, ['_ZdlPv'], 'new')),
      library.addressOf(machine, `${name}::what`, describing(name)),
    ]);
    table.object.isConstant = true;
    return table;
  });
}

export function standardVirtualTable(library: CLibrary, machine: Machine, symbol: string): Known | undefined {
  const name = symbol.startsWith('_ZTV') ? standardExceptionOf(symbol.slice(4)) : undefined;
  return name === undefined ? undefined : virtualTable(library, machine, name);
}

function construct(call: CheckedCall, object: Known, name: string, message: string): void {
  const { library, machine, platform } = call;
  call.storePointer(object, advance(virtualTable(library, machine, name), 2 * platform.pointerSize));
  if (!hasMessage(name)) return;
  const text = library.state(`message ${message}`, () => library.text(machine, 'the message of an exception', message));
  call.storePointer(advance(object, platform.pointerSize), text);
}

export function throwStandard(call: CheckedCall, name: string, message = ''): never {
  const object = allocateException(call, 2 * call.platform.pointerSize);
  construct(call, object, name, message);
  return throwObject(call, object, { name: mangleStandard(name), description: null }, () => {});
}

function membersOf(name: string): [string, CheckedFunction][] {
  const owner = mangleStandard(name);
  const thrower = `__throw_${name}`;
  const constructing =
    (messageOf: (call: CheckedCall) => Known): CheckedFunction =>
    (call) =>
      construct(call, call.pointer(0), name, hasMessage(name) ? call.stringAt(messageOf(call)) : '');
  return [
    [`_ZNK${owner}4whatEv`, describing(name)],
    [
      `_ZSt${thrower.length}${thrower}${hasMessage(name) ? 'PKc' : 'v'}`,
      (call) => throwStandard(call, name, hasMessage(name) ? call.string(0) : ''),
    ],
    ...['1', '2'].flatMap((variant): [string, CheckedFunction][] => [
      [`_ZN${owner}D${variant}Ev`, () => {}],
      [`_ZN${owner}C${variant}EPKc`, constructing((call) => call.pointer(1))],
      [
        `_ZN${owner}C${variant}ERKS_`,
        constructing((call) => call.loadPointer(call.pointer(1), call.platform.pointerSize)),
      ],
      [
        `_ZN${owner}C${variant}ERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE`,
        constructing((call) => call.loadPointer(call.pointer(1))),
      ],
    ]),
  ];
}

export const STANDARD_EXCEPTION_FUNCTIONS: CheckedFunctions = {
  ...Object.fromEntries(Object.keys(STANDARD_EXCEPTIONS).flatMap(membersOf)),
  _ZSt24__throw_out_of_range_fmtPKcz(call) {
    let index = 1;
    const fill = (conversion: string): string =>
      conversion === '%s' ? call.string(index++) : `${call.unsigned(index++)}`;
    throwStandard(call, 'out_of_range', call.string(0).replace(/%s|%zu/g, fill));
  },
  __cxa_bad_cast: (call) => throwStandard(call, 'bad_cast'),
  __cxa_bad_typeid: (call) => throwStandard(call, 'bad_typeid'),
  __cxa_throw_bad_array_new_length: (call) => throwStandard(call, 'bad_array_new_length'),
};
