// Puts the checks of the tables in front of the library. Functions and constructors get checked stand-ins, so that
// tsllvm's own code never meets their checks. Methods and setters are replaced on their prototypes, and pass a call
// from tsllvm's own code straight on.

import { UsageError } from '@tsllvm/ir-core';
import { type Check, faultOf } from './check.ts';
import { runAs, running } from './user-code.ts';

/** The parameters in order, by name. A last one named `...name` stands for all the rest. */
export type Signature = Readonly<Record<string, Check>>;

/** The library's loader defines it, to learn what its code cache must hold. */
declare const launcherNoteUse: ((name: string) => void) | undefined;

type Callable = (...values: never[]) => unknown;
type Constructor = new (...values: never[]) => object;

/** The signature of each function and constructor of a library. */
export type Signatures<Library> = {
  readonly [Name in keyof Library as Library[Name] extends Callable | Constructor ? Name : never]: Signature;
};

export interface ClassChecks {
  readonly type: { readonly prototype: object };
  /** What messages call an instance. */
  readonly name: string;
  readonly methods?: Readonly<Record<string, Signature>>;
  /** Setters, and plain fields. */
  readonly properties?: Readonly<Record<string, Check>>;
}

/** Checks a list of arguments, and adapts it in place. */
type Checker = (self: unknown, values: unknown[]) => unknown[];

function createChecker(label: string, signature: Signature): Checker {
  if (typeof launcherNoteUse === 'function') launcherNoteUse(label);
  const [names, checks] = [Object.keys(signature), Object.values(signature)];
  const fixedCount = names.length - (names.at(-1)?.startsWith('...') ? 1 : 0);
  return (self, values) => {
    // As in `texts.map(parseAssembly)`, where the index and the array are not meant as arguments.
    const isMapped = typeof values[1] === 'number' && Array.isArray(values[2]) && values[2][values[1]] === values[0];
    if (isMapped && checks.length > 1 && checks[1].claims(undefined) && !checks[1].claims(0.5)) values.length = 1;
    const count = fixedCount < names.length ? Math.max(values.length, fixedCount) : fixedCount;
    for (let index = 0; index < count; index++) {
      const check = checks[Math.min(index, fixedCount)];
      const fault = faultOf(check, values[index], self, values);
      if (fault !== undefined) {
        const name = index < fixedCount ? names[index] : `${names[fixedCount].slice(3)}[${index - fixedCount}]`;
        throw new UsageError(`${label}(${names.join(', ')}): ${name}${fault}`);
      }
      if (check.adapt && values[index] !== undefined) values[index] = check.adapt(values[index]);
    }
    return values;
  };
}

/** Most are never used. */
function checkerFor(label: string, signature: Signature): Checker {
  let checker: Checker | undefined;
  return (self, values) => {
    checker ??= createChecker(label, signature);
    return checker(self, values);
  };
}

function like<Made extends Callable>(original: Callable, made: Made, name = original.name): Made {
  return Object.defineProperties(made, { name: { value: name }, length: { value: original.length } });
}

function checkedFunction(name: string, original: Callable, signature: Signature): Callable {
  const check = checkerFor(name, signature);
  const isUserCode = Object.values(signature).some((parameter) => parameter.isUserCode);
  const checked = (...values: unknown[]): unknown => runAs(isUserCode, original, undefined, check(undefined, values));
  return like(original, checked, name);
}

function checkedClass(name: string, original: Constructor, signature: Signature): Constructor {
  const check = checkerFor(`new ${name}`, signature);
  const checked: Constructor = new Proxy(original, {
    construct: (_, values, target) =>
      runAs(false, Reflect.construct, undefined, [
        original,
        check(undefined, values),
        target === checked ? original : target,
      ]) as object,
    apply() {
      throw new UsageError(`${name} is a class: write new ${name}(${Object.keys(signature).join(', ')})`);
    },
  });
  original.prototype.constructor = checked;
  return checked;
}

function checkedMethod(label: string, original: Callable, signature: Signature): Callable {
  const check = checkerFor(label, signature);
  const names = Object.keys(signature);
  const enter = (self: unknown, values: unknown[]): unknown => runAs(false, original, self, check(self, values));
  if (names.at(-1)?.startsWith('...')) {
    return like(original, function (this: unknown, ...values: unknown[]) {
      return running.isUserCode ? enter(this, values) : Reflect.apply(original, this, values);
    });
  }
  // The passes call these all the time, and a list of arguments would be an allocation each.
  return like(original, function (this: unknown, a: never, b: never, c: never, d: never, e: never) {
    return running.isUserCode ? enter(this, [a, b, c, d, e]) : original.call(this, a, b, c, d, e);
  });
}

function findProperty(prototype: object | null, key: string): PropertyDescriptor | undefined {
  if (prototype === null) return undefined;
  return Object.getOwnPropertyDescriptor(prototype, key) ?? findProperty(Object.getPrototypeOf(prototype), key);
}

/** Accessors that keep a plain field under a symbol. */
function fieldAccessors(key: string): PropertyDescriptor {
  const slot = Symbol(key);
  return {
    get(this: Record<symbol, unknown>) {
      return this[slot];
    },
    set(this: Record<symbol, unknown>, value: unknown) {
      this[slot] = value;
    },
  };
}

function checkedProperty(label: string, { get, set }: PropertyDescriptor, check: Check): PropertyDescriptor {
  return {
    configurable: true,
    get,
    set(value: unknown) {
      const fault = running.isUserCode ? faultOf(check, value, this, []) : undefined;
      if (fault !== undefined) throw new UsageError(`${label}${fault}`);
      set!.call(this, value);
    },
  };
}

/** Do this once, before any instance is made. */
export function checkClasses(classes: readonly ClassChecks[]): void {
  for (const { type, name, methods = {}, properties = {} } of classes) {
    const { prototype } = type;
    for (const [key, signature] of Object.entries(methods)) {
      const value = checkedMethod(`${name}.${key}`, findProperty(prototype, key)!.value, signature);
      Object.defineProperty(prototype, key, { value, writable: true, configurable: true });
    }
    for (const [key, check] of Object.entries(properties)) {
      const accessors = findProperty(prototype, key) ?? fieldAccessors(key);
      Object.defineProperty(prototype, key, checkedProperty(`${name}.${key}`, accessors, check));
    }
  }
}

/** `original` is a function or a class. */
export function checkExport(name: string, original: unknown, signature: Signature): unknown {
  const isClass = Object.getOwnPropertyDescriptor(original, 'prototype')?.writable === false;
  return (isClass ? checkedClass : checkedFunction)(name, original as Callable & Constructor, signature);
}

/** A copy of `library` whose functions and constructors check their arguments. */
export function checkExports<Library extends object>(
  library: Library,
  ...tables: Partial<Signatures<Library>>[]
): Library {
  // Without a prototype it is a hash table from the start. V8 would otherwise copy it for every third name.
  const checked: Record<string, unknown> = Object.assign(Object.create(null), library);
  for (const table of tables as Record<string, Signature>[])
    for (const name in table) checked[name] = checkExport(name, checked[name], table[name]);
  return Object.setPrototypeOf(checked, Object.prototype);
}
