// What must work wherever the package is installed. `-Dpackage=FOLDER` names it; by default it is this checkout.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../../../..', import.meta.url));

export default (parameters) => {
  const home = resolve(parameters.package ?? root);
  const { bin } = JSON.parse(readFileSync(join(home, 'package.json'), 'utf8'));
  return {
    features: [process.platform],
    commands: Object.fromEntries(Object.entries(bin).map(([name, file]) => [name, join(home, file)])),
  };
};
