import { existsSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { option, readInput, runTool, writeOutput, writeStdout } from '@tsllvm/cli';
import { DiagnosticError } from '@tsllvm/ir-core';
import { type ArchiveMember, readArchive, writeArchive } from '@tsllvm/object';
import { type Command, joinLetters, parseLetters } from './command.ts';
import { describeMember, extractMember, memberFromFile } from './members.ts';

/** The members that the paths name, each by the first of its name that is not yet chosen; with no paths, all. */
function choose(members: readonly ArchiveMember[], paths: readonly string[]): ArchiveMember[] {
  const chosen = new Set<ArchiveMember>();
  for (const path of paths) {
    const member = members.find(
      (candidate) => !chosen.has(candidate) && [path, basename(path)].includes(candidate.name),
    );
    if (member === undefined) throw new DiagnosticError(`the archive has no member named '${basename(path)}'`);
    chosen.add(member);
  }
  return members.filter((member) => paths.length === 0 || chosen.has(member));
}

function update(old: readonly ArchiveMember[], command: Command, paths: readonly string[]): ArchiveMember[] {
  const members: (ArchiveMember | null)[] = [...old];
  // An old member answers to one path only, so files of one name from several folders all get in.
  const places = new Map<string, number[]>();
  for (const [index, { name }] of old.entries()) places.set(name, [...(places.get(name) ?? []), index]);
  for (const path of paths) {
    const place = command.operation === 'q' ? undefined : places.get(basename(path))?.shift();
    if (command.operation === 'd') {
      if (place === undefined) continue;
      members[place] = null;
    } else {
      const member = memberFromFile(path, command.has('U'));
      if (
        place !== undefined &&
        command.has('u') &&
        Math.floor(statSync(path).mtimeMs / 1000) <= (old[place].time ?? 0)
      )
        continue;
      members[place ?? members.length] = member;
    }
    if (command.has('v')) writeStdout(`${place === undefined ? 'a' : command.operation} - ${path}\n`);
  }
  return members.filter((member) => member !== null);
}

process.argv.push(...joinLetters(process.argv.splice(2)));

runTool({
  name: 'tsllvm-ar',
  overview:
    'Makes and reads archives. Operations: r replace or add, q append, d delete, t list, p print, x extract, ' +
    's index. Modifiers: c create quietly, S no index, u only newer files, U real times and owners, v verbose',
  usage: 'letters archive [file...]',
  positionals: 'many',
  options: { output: option.string('The folder to extract into', { default: '.' }) },
  run({ options, positionals: [letters, archive, ...paths], report }): void {
    if (archive === undefined)
      throw new DiagnosticError("expected an operation and an archive, as in 'tsllvm-ar rcs lib.a a.bc'");
    const command = parseLetters(letters);
    const { operation } = command;
    const isNew = (operation === 'r' || operation === 'q') && !existsSync(archive);
    if (isNew && !command.has('c')) report(`creating ${archive}`);
    const members = isNew ? [] : readArchive(readInput(archive).bytes, archive);
    if (operation === 't' || operation === 'p' || operation === 'x') {
      for (const member of choose(members, paths)) {
        if (operation === 't') writeStdout(`${command.has('v') ? describeMember(member) : member.name}\n`);
        else if (operation === 'p') writeStdout(member.data);
        else extractMember(member, options.output);
        if (operation === 'x' && command.has('v')) writeStdout(`x - ${member.name}\n`);
      }
    } else
      writeOutput(
        archive,
        writeArchive(operation === 's' ? members : update(members, command, paths), { index: !command.has('S') }),
      );
  },
});
