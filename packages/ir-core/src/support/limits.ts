/**
 * How deeply literal types, constants and inline metadata may nest. Readers refuse more, so that code which
 * recurses over them cannot overflow the stack.
 */
export const MAX_NESTING_DEPTH = 512;
