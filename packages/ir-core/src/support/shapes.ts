/**
 * V8 takes a field for constant until one object has it written a second time, and then drops all the optimised code
 * that read it. A sample whose fields are overwritten at the start spares a run that setback. It is left useless.
 */
export function unsettleFields(sample: object): void {
  const fields = sample as Record<string, unknown>;
  for (const [key, value] of Object.entries(sample)) {
    if (typeof value === 'number') fields[key] = value + 1;
    else if (value === null || typeof value !== 'object') fields[key] = !value;
  }
}
