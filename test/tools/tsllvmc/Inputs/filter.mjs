// An external program as a tool, on an edge that outweighs the standard one.
export default {
  options: { replace: { help: 'Edit the IR first', form: 'equals' } },
  tools: [
    {
      name: 'sed',
      inputs: ['ir'],
      output: 'ir',
      suffix: '.edited.ll',
      command: ({ inputs, output, settings }) => [
        'sed',
        '-n',
        '-e',
        settings.last('replace'),
        '-e',
        `w ${output}`,
        inputs[0].path,
      ],
    },
  ],
  edges: [
    { from: 'root', to: 'sed', when: 'replace', weight: 2 },
    { from: 'sed', to: 'optimizer' },
  ],
};
