// Runs the cases of a test file in one process. A case is a paragraph: its CHECK lines, the body of `main`, and then
// any other definitions. Each `<<wrong|right>>` in it is taken both ways, and the right way must exit with 0.
import { readFileSync } from 'node:fs';
import { checkProgram } from '../../../dist/lib/index.mjs';

const [, declarations, ...cases] = readFileSync(process.argv[2], 'utf8').split('\n\n');
for (const text of cases) {
  const [body, ...rest] = text.replace(/^CHECK.*\n/gm, '').split(/^(?=[@!]|define|declare)/m);
  const program = `${declarations}\ndefine i32 @main() personality ptr @personality {\n${body}\nret i32 0\n}\n${rest.join('')}`;
  const [wrong, right] = ['$1', '$2'].map((side) => checkProgram(program.replace(/<<(.*?)\|(.*?)>>/g, side)));
  if (right.status !== 0) throw new Error(`a false alarm: ${right.diagnostic?.message}\n${text}`);
  if (wrong.outcome !== 'undefined-behavior') throw new Error(`no fault found, but '${wrong.outcome}':\n${text}`);
  console.log([wrong.diagnostic, ...wrong.diagnostic.notes].map(({ message }) => message).join('\n'));
}
