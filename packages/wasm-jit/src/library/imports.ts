// Library functions as the imports of a WebAssembly module: from the values that cross a call to those of the IR.

import {
  Call,
  type CallSite,
  type Datum,
  Exit,
  type LibraryFunction,
  listArgument,
  listSize,
  Stop,
  UndefinedBehavior,
  Unsupported,
} from '@tsllvm/interpreter';
import {
  type FunctionType,
  floatFromNumber,
  floatToNumber,
  type IRFunction,
  isCallLike,
  type Module,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import type { WasmFunction, WasmValue } from '../engine.ts';
import type { Runtime } from '../runtime.ts';
import { trapHere } from '../traps.ts';
import { type DirectFunction, integerFunctions, REAL_FUNCTIONS } from './direct.ts';
import { functionFinder } from './functions.ts';
import { PlainMachine } from './machine.ts';

const isReal = ({ kind }: Type): boolean => kind === TypeKind.Float || kind === TypeKind.Double;
const isWord = (type: Type): boolean => type.isPointer() || (type.isInteger() && type.bitWidth <= 64);
const isScalar = (type: Type): boolean =>
  type.isPointer() || (!type.isVector() && type.bitWidth > 0 && type.bitWidth <= 128);

/** C++'s `new` and `delete`, for each type that `size_t` may be. */
const NEW = /^_Zn[wa][jmy](St11align_val_t)?(RKSt9nothrow_t)?$/;
const DELETE = /^_Zd[la]Pv/;

function trapFor(stop: unknown): unknown {
  if (!(stop instanceof Stop) || stop instanceof Exit) return stop;
  const reason = stop instanceof Unsupported ? `the C library does not support ${stop.message}` : stop.message;
  const isCrash = stop instanceof UndefinedBehavior && stop.rule === 'null';
  return trapHere(reason, isCrash ? 'SIGSEGV' : 'SIGABRT');
}

/** The library for one module. */
export class LibraryImports {
  readonly machine: PlainMachine;
  private readonly find: (symbol: string) => LibraryFunction | undefined;
  private readonly direct: Readonly<Record<string, DirectFunction>>;
  /** The symbol that each declaration made by `specialize` stands for. */
  private readonly symbols = new Map<string, string>();

  constructor(
    private readonly runtime: Runtime,
    private readonly module: Module,
  ) {
    this.machine = new PlainMachine(module, runtime.memory, runtime.table);
    this.find = functionFinder(runtime.heap);
    this.direct = integerFunctions(runtime, () => {
      runtime.library.setError(this.machine, 'ENOMEM');
      return 0;
    });
  }

  symbolOf(name: string): string {
    return this.symbols.get(name) ?? name;
  }

  /**
   * Gives each direct call a declaration with the types of its very arguments. Then the library sees those of `printf`
   * as values, and it does not matter how loosely a front end has declared a function.
   */
  specialize(declaration: IRFunction): void {
    const { module } = this;
    const made = new Map<FunctionType, IRFunction>();
    for (const call of new Set(declaration.users)) {
      if (!isCallLike(call) || call.callee !== declaration) continue;
      const type = module.context.functionType(
        call.type,
        call.arguments.map((argument) => argument.type),
      );
      if (type === declaration.functionType) continue;
      if (!made.has(type)) {
        made.set(type, module.addFunction(`${declaration.name} as ${type}`, type));
        this.symbols.set(made.get(type)!.name, declaration.name);
      }
      call.callee = made.get(type)!;
      call.functionType = type;
    }
  }

  variable(name: string): number | undefined {
    const { library } = this.runtime;
    const { machine } = this;
    const isToken = name === '__dso_handle' || name === '__stack_chk_guard';
    const make = (): unknown =>
      isToken ? library.variable(machine, name, machine.context.i64, [0n]) : library.findVariable(machine, name);
    const address = library.state(`variable ${name}`, make) as bigint | undefined;
    return address === undefined ? undefined : Number(address);
  }

  function(declaration: IRFunction): WasmFunction | undefined {
    const symbol = this.symbolOf(declaration.name);
    const type = declaration.functionType;
    if (type.isVarArg) return this.variadic(symbol, declaration);
    const run = this.find(symbol);
    const exact = run && this.exact(symbol, declaration, type.parameters, run);
    return this.realFunction(symbol, type, exact!) ?? this.integerFunction(symbol, type) ?? exact;
  }

  /** A result that is not finite is left to `exact`, which sets `errno`. */
  private realFunction(
    symbol: string,
    { parameters, returnType }: FunctionType,
    exact: WasmFunction,
  ): WasmFunction | undefined {
    const isSingle = returnType.kind === TypeKind.Float;
    const name = isSingle ? /^(.*)f$/.exec(symbol)?.[1] : symbol;
    const run = name !== undefined && Object.hasOwn(REAL_FUNCTIONS, name) ? REAL_FUNCTIONS[name] : undefined;
    if (!isReal(returnType) || run?.length !== parameters.length || parameters.some((type) => type !== returnType))
      return undefined;
    return (x, y) => {
      const result = run(x as number, y as number);
      return Number.isFinite(isSingle ? Math.fround(result) : result) ? result : exact(x, y);
    };
  }

  private integerFunction(symbol: string, { parameters, returnType }: FunctionType): WasmFunction | undefined {
    const known = Object.hasOwn(this.direct, symbol) && this.direct[symbol].length === parameters.length;
    const run = known ? this.direct[symbol] : this.operator(symbol);
    if (run === undefined || !parameters.every(isWord) || !(returnType.isVoid || isWord(returnType))) return undefined;
    if (returnType.isVoid || this.machine.widthOf(returnType) <= 32)
      return (a, b, c) => run(Number(a), Number(b), Number(c)) ?? 0;
    return (a, b, c) => BigInt(run(Number(a), Number(b), Number(c)) ?? 0);
  }

  private operator(symbol: string): DirectFunction | undefined {
    if (DELETE.test(symbol)) return this.direct.free;
    const [isNew, isAligned, mayFail] = NEW.exec(symbol) ?? [];
    if (!isNew) return undefined;
    return (size, alignment) => {
      const address = this.runtime.heap.allocate(size, isAligned ? alignment : undefined);
      if (address === 0 && !mayFail) throw trapHere("'new' is out of memory", 'SIGABRT');
      return address;
    };
  }

  /** For a call through a pointer. The other arguments come in memory, so it is the form with a `va_list` that runs. */
  private variadic(symbol: string, declaration: IRFunction): WasmFunction | undefined {
    const listed = symbol.replace(/(f|s|sn|d|as)?(printf|scanf)/, 'v$&');
    const run = listed === symbol ? undefined : this.find(listed);
    if (run === undefined) return undefined;
    const { machine } = this;
    const { parameters } = declaration.functionType;
    return this.exact(symbol, declaration, [...parameters, machine.context.ptr], (call) => {
      let result: ReturnType<LibraryFunction> = 0;
      call.library.borrow(call, listSize(machine), (room) => {
        const list = listArgument(machine, room, call.pointer(parameters.length));
        result = run(new Call(call.library, symbol, call.args.with(parameters.length, list), call.types, call.site));
      });
      return result;
    });
  }

  private exact(
    symbol: string,
    declaration: IRFunction,
    types: readonly Type[],
    run: LibraryFunction,
  ): WasmFunction | undefined {
    const { machine, runtime } = this;
    const resultType = declaration.returnType;
    if (!types.every(isScalar) || resultType.isVector()) return undefined;
    const site: CallSite = {
      machine,
      types,
      resultType,
      contract: { effects: declaration.attributes.fn.memoryEffects },
    };
    const isResultInMemory = resultType.isAggregate() || resultType.bitWidth > 64;
    return (...values) => {
      const resultAddress = isResultInMemory ? BigInt(values.shift()!) : 0n;
      try {
        const call = new Call(
          runtime.library,
          symbol,
          types.map((type) => this.take(type, values)),
          types,
          site,
        );
        const result = call.finish(run(call));
        if (!isResultInMemory) return this.give(resultType, result as bigint);
        machine.memory.store(resultAddress, resultType, result);
        return undefined;
      } catch (stop) {
        throw trapFor(stop);
      }
    };
  }

  private take(type: Type, values: WasmValue[]): Datum {
    const first = values.shift()!;
    if (type.isFloatingPoint() && isReal(type)) return floatFromNumber(type.format, first as number);
    const width = this.machine.widthOf(type);
    const bits = width > 64 ? BigInt.asUintN(64, first as bigint) | ((values.shift() as bigint) << 64n) : BigInt(first);
    return BigInt.asUintN(width, bits);
  }

  private give(type: Type, bits: bigint): WasmValue | undefined {
    if (type.isVoid) return undefined;
    if (type.isFloatingPoint() && isReal(type)) return floatToNumber(type.format, bits);
    return this.machine.widthOf(type) > 32 ? bits : Number(bits);
  }
}
