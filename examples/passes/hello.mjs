// Greets each function.
//
//   tsopt -load examples/passes/hello.mjs -hello -disable-output input.ll

import { functionPass } from 'tsllvm';

export const hello = functionPass(
  'hello',
  {
    description: 'Greet each function',
    // It changes nothing, so it may look at optnone functions too.
    required: true,
    options: { greeting: { default: 'Hello', help: 'What to say' } },
  },
  (fn, context, { greeting }) => {
    context.log(`${greeting}: ${fn.name}\n`);
    context.count('Number of functions greeted');
    return false;
  },
);
