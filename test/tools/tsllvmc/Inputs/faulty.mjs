export default {
  tools: [{ name: 'lint', inputs: ['fortran'], output: 'c', suffix: '.c' }],
  edges: [
    { from: 'lint', to: 'optimizer', when: 'Wlint' },
    { from: 'clang', to: 'optimiser' },
    { from: 'optimizer', to: 'bitcode-writer' },
  ],
};
