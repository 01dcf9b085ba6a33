export default (parameters) => ({
  name: 'sample',
  suffixes: ['.txt'],
  features: ['present'],
  substitutions: { '%greeting': parameters.greeting },
  failUnsupported: 'strict' in parameters,
});
