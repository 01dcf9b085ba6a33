// How the type checker's findings travel through esbuild: as names that it leaves alone.

/** Wraps the subject of a `for...of` that is known to be an array. */
export const ARRAY_MARK = '$$array';

/** The name of a getter or method, both where it is declared and where an access can only mean that declaration. */
export const markMember = (name, number) => `${name}$$${number}`;
export const isMarkedMember = (name) => /\$\$\d+$/.test(name);
export const unmarkMember = (name) => name.replace(/\$\$\d+$/, '');
