import { ChecksumKind, type MDNode } from '@tsllvm/ir-core';
import type { SourceFile, Streamer } from '@tsllvm/object';

/** Numbers the files of the line table, and declares each in the fragment that first needs it. */
export class FileTable {
  private readonly byNode = new Map<MDNode, number>();
  private readonly byPath = new Map<string, number>();

  constructor(
    private readonly out: Streamer,
    private readonly version: number,
    private readonly root: MDNode,
  ) {}

  declareRoot(): void {
    this.indexOf(this.root);
  }

  private describe({ directory, filename, checksumKind, checksum }: MDNode): SourceFile {
    const md5 = this.version >= 5 && checksumKind === ChecksumKind.MD5 ? checksum : '';
    // In a table of the older kind, the compilation's directory goes without saying.
    const isImplied = filename.startsWith('/') || (this.version < 5 && directory === this.root.directory);
    const name = filename || '<unknown>';
    return { directory: isImplied && this.version < 5 ? '' : directory || this.root.directory, name, md5 };
  }

  indexOf(node: MDNode | null): number {
    const file = node ?? this.root;
    let index = this.byNode.get(file);
    if (index !== undefined) return index;
    const source = this.describe(file);
    const path = source.name.startsWith('/')
      ? source.name
      : `${source.directory || this.root.directory}/${source.name}`;
    index = this.byPath.get(path);
    if (index === undefined) {
      index = this.byPath.size + (this.version >= 5 ? 0 : 1);
      this.byPath.set(path, index);
      this.out.file(index, source, this.version);
    }
    this.byNode.set(file, index);
    return index;
  }
}
