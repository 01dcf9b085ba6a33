import { concatenateFragments, type ObjectFile, ObjectStreamer, type ObjectTarget } from '@tsllvm/object';
import { Assembler, type TargetSyntax } from './assembler.ts';

/** An object streamer that assembles source itself. */
export abstract class AssemblingStreamer extends ObjectStreamer {
  private syntax: TargetSyntax | undefined;
  private assembler: Assembler | undefined;
  private moduleAssembler: Assembler | undefined;

  /** `sourceName` is what diagnostics call assembly source. */
  constructor(
    target: ObjectTarget,
    private readonly sourceName = '<inline asm>',
  ) {
    super(target);
  }

  protected abstract createSyntax(): TargetSyntax;

  override begin(id: string): void {
    super.begin(id);
    this.assembler = undefined;
  }

  moduleAssembly(source: string): void {
    this.assembly(source, false);
    this.moduleAssembler = this.assembler;
  }

  assembly(source: string, alternateSyntax: boolean): void {
    if (source.trim() === '') return;
    this.syntax ??= this.createSyntax();
    this.assembler ??= new Assembler(this, this.syntax, this.sourceName, this.moduleAssembler);
    this.syntax.chooseDialect?.(alternateSyntax);
    this.assembler.assemble(source);
  }

  assembleFile(source: string): ObjectFile {
    this.begin('');
    this.switchSection(this.format.section('.text'));
    this.assembly(source, false);
    return concatenateFragments([this.finish()], this.target, this.sourceName);
  }
}
