// Serves the built page to this machine alone: on the port given, or else 8022, or any free one if that is taken.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';

const file = fileURLToPath(new URL('dist/index.html', import.meta.url));
const [port = '8022'] = process.argv.slice(2);
const fail = (message) => {
  console.error(`playground: error: ${message}`);
  process.exit(1);
};
if (!/^\d+$/.test(port) || Number(port) > 65535) fail(`'${port}' is no port number`);

createServer((request, response) => {
  if (request.url.split('?')[0] !== '/') response.writeHead(404).end();
  else response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end(readFileSync(file));
})
  .on('error', function (error) {
    if (error.code === 'EADDRINUSE' && process.argv.length === 2) this.listen(0, '127.0.0.1');
    else fail(error.message);
  })
  .on('listening', function () {
    console.log(`The playground is at http://127.0.0.1:${this.address().port}/\nIt also opens as a file: ${file}`);
  })
  .listen(Number(port), '127.0.0.1');
