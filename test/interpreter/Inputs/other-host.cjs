// Passes for a system that the JIT does not serve. koffi chooses its binary by the real one, so it is loaded first.
require('koffi');

Object.defineProperty(process, 'platform', { value: 'freebsd' });
