// Hides the GNU C library's loader, as on a system with another C library.
const fs = require('node:fs');

const { existsSync } = fs;
fs.existsSync = (path) => !String(path).includes('ld-linux') && existsSync(path);
