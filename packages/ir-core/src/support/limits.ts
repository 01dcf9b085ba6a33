/**
 * How deeply literal types, constants and inline metadata may nest. Readers refuse more, so that code which
 * recurses over them cannot overflow the stack.
 */
export const MAX_NESTING_DEPTH = 512;

/** An instruction has an attachment of each kind at most, and adding one takes time in proportion to the others. */
export const MAX_METADATA_KINDS = 1024;
