// How the type checker's findings travel through esbuild: as names that it leaves alone.

/** Wraps the subject of a `for...of` that is known to be an array. */
export const ARRAY_MARK = '$$array';

/** Wraps the initialiser of a constant that is tagged `@timeless`. */
export const TIMELESS_MARK = '$$timeless';

/** The name of a getter or method, both where it is declared and where an access can only mean that declaration. */
export const markMember = (name, number) => `${name}$$${number}`;
export const isMarkedMember = (name) => /\$\$\d+$/.test(name);

/** The name in an access that can only mean a field. A fixed one does not change once its object is made. */
export const markField = (name, isFixed) => `${name}$$${isFixed ? 'fixed' : 'field'}`;
export const isField = (name) => /\$\$(field|fixed)$/.test(name);
export const isFixedField = (name) => name.endsWith('$$fixed');

export const unmarkMember = (name) => name.replace(/\$\$\w+$/, '');
