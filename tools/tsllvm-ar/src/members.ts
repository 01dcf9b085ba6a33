import { chmodSync, lstatSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileError, readInput, writeOutput } from '@tsllvm/cli';
import { DiagnosticError } from '@tsllvm/ir-core';
import type { ArchiveMember } from '@tsllvm/object';

/** Without `withDetails` the member has no time or owner, so that the archive is reproducible. */
export function memberFromFile(path: string, withDetails: boolean): ArchiveMember {
  const member = { name: basename(path), data: readInput(path).bytes };
  if (!withDetails) return member;
  const { mtimeMs, uid, gid, mode } = statSync(path);
  return { ...member, time: Math.floor(mtimeMs / 1000), userId: uid, groupId: gid, mode: mode & 0o777 };
}

/** Writes a member into `folder`, and nowhere else, whatever its name says. */
export function extractMember({ name, data, mode = 0o644 }: ArchiveMember, folder: string): void {
  const plain = name.slice(Math.max(name.lastIndexOf('/'), name.lastIndexOf('\\')) + 1);
  if (['', '.', '..'].includes(plain) || plain.includes('\0'))
    throw new DiagnosticError(`cannot extract a member named '${name}'`);
  // With './', so that a member named '-' is a file too.
  const path = folder === '.' ? `./${plain}` : join(folder, plain);
  try {
    // A link of that name would lead the data elsewhere.
    if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(path);
    writeOutput(path, data);
    chmodSync(path, mode & 0o777);
  } catch (error) {
    throw error instanceof DiagnosticError ? error : fileError(path, 'write', error);
  }
}

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

/** A line as of `ls -l`. */
export function describeMember({ name, data, time = 0, userId = 0, groupId = 0, mode = 0 }: ArchiveMember): string {
  const permissions = [...'rwxrwxrwx'].map((letter, index) => (mode & (0o400 >> index) ? letter : '-')).join('');
  const date = new Date(time * 1000);
  const day = `${MONTHS[date.getMonth()]} ${String(date.getDate()).padStart(2)}`;
  return `${permissions} ${userId}/${groupId} ${String(data.length).padStart(6)} ${day} ${date.toTimeString().slice(0, 5)} ${date.getFullYear()} ${name}`;
}
