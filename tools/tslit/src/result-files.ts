// A run's results for other programs, in lit's two formats.

import { isFailure, type Outcome } from './reporter.ts';

/** XML has no way to write most control characters. */
function escapeXml(text: string): string {
  return text
    .replace(/[^\P{Cc}\t\n\r]|[\p{Cs}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

const isSkipped = (outcome: Outcome): boolean => outcome.verdict === 'UNSUPPORTED' && !isFailure(outcome);

function testCase(outcome: Outcome): string {
  const { test, seconds, verdict, details } = outcome;
  const folders = test.name.slice(`${test.suite.name} :: `.length).split('/');
  const name = folders.pop()!;
  const group = [test.suite.name, folders.join('/') || test.suite.name].map((part) => part.replaceAll('.', '_'));
  const start = `<testcase classname="${escapeXml(group.join('.'))}" name="${escapeXml(name)}" time="${seconds.toFixed(2)}"`;
  if (isSkipped(outcome)) return `${start}><skipped message="${escapeXml(details.trim())}"/></testcase>\n`;
  if (isFailure(outcome)) return `${start}><failure message="${verdict}">${escapeXml(details)}</failure></testcase>\n`;
  return `${start}/>\n`;
}

export function toXunit(outcomes: readonly Outcome[], seconds: number): string {
  const suites = [...new Set(outcomes.map(({ test }) => test.suite.name))].map((name) => {
    const own = outcomes.filter(({ test }) => test.suite.name === name);
    const counts = `tests="${own.length}" failures="${own.filter(isFailure).length}" skipped="${own.filter(isSkipped).length}"`;
    return `<testsuite name="${escapeXml(name)}" ${counts}>\n${own.map(testCase).join('')}</testsuite>\n`;
  });
  return `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites time="${seconds.toFixed(2)}">\n${suites.join('')}</testsuites>\n`;
}

export function toJson(outcomes: readonly Outcome[], elapsed: number): string {
  const tests = outcomes.map(({ test, verdict, seconds, details }) => ({
    name: test.name,
    code: verdict,
    elapsed: seconds,
    output: details,
  }));
  return `${JSON.stringify({ elapsed, tests }, null, 2)}\n`;
}
