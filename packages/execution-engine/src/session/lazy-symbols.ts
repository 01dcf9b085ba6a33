/** Takes a function's number and returns the address of its body. Whoever turns lazy compilation on defines it. */
export const COMPILE_SYMBOL = '__tsllvm_compile';
/** A unit's local symbol for its first slot. */
export const SLOTS_SYMBOL = '__tsllvm_slots';
export const RESOLVER_SYMBOL = '__tsllvm_resolve';
