// Which machine a build is for.

import type { Module } from '@tsllvm/ir-core';
import { adoptMissingLayout, adoptTarget, findTarget, nativeTriple, resolveTriple, targetFor } from '@tsllvm/targets';
import type { DriverSettings } from './types.ts';

/** What `--target` names, if it is given. */
export function requestedTriple(settings: DriverSettings): string | undefined {
  const triple = settings.last('target');
  if (triple === undefined) return undefined;
  targetFor(resolveTriple(triple));
  return resolveTriple(triple);
}

/** `--target` overrides a module's own triple, and the host stands in for none. */
export function retarget(module: Module, settings: DriverSettings): void {
  const triple = requestedTriple(settings);
  if (triple !== undefined && findTarget(triple) !== findTarget(module.targetTriple)) {
    module.targetTriple = triple;
    adoptTarget(module);
  }
  module.targetTriple ||= triple ?? nativeTriple();
  adoptMissingLayout(module);
}

export function isCrossBuild(settings: DriverSettings): boolean {
  const triple = requestedTriple(settings);
  return triple !== undefined && findTarget(triple) !== findTarget(nativeTriple());
}

/** The triple as GNU tools and Debian's folders spell it, such as `aarch64-linux-gnu`. */
export function gnuTriple(settings: DriverSettings): string {
  return (requestedTriple(settings) ?? nativeTriple())
    .replace(/^arm64-/, 'aarch64-')
    .replace(/-(unknown|pc)-linux/, '-linux')
    .replace(/^(\w+)(-linux)?$/, '$1-linux-gnu')
    .replace(/(-\w+)?-windows-gnu$/, '-w64-mingw32');
}
