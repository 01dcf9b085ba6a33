export { unsupported } from '@tsllvm/ir-core';
