// Prints Markdown tables, a row at a time.

export function row(...cells) {
  const text = cells.map((cell, index) =>
    `${typeof cell === 'number' ? cell.toFixed(2) : cell}`.padEnd(index === 0 ? 26 : 10),
  );
  console.log(`| ${text.join(' | ')} |`);
}

export function heading(title, ...columns) {
  console.log(`\n${title}\n`);
  row(...columns);
  row(...columns.map(() => '---'));
}

export function geometricMean(values) {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}
