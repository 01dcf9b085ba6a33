import type { CodeGenOptions } from '@tsllvm/codegen';
import { formatStatistics, PassTimer, type Statistic } from '@tsllvm/transforms';

/** What -time-passes and -stats print, by the code generator's stages. */
export class StageReports {
  private readonly timer = new PassTimer();
  private readonly counted = new Map<string, Statistic>();

  constructor() {
    this.timer.beforePass();
  }

  readonly onStage: NonNullable<CodeGenOptions['onStage']> = (stage, count) => {
    this.timer.afterPass({ name: stage });
    for (const [description, value] of Object.entries(count?.() ?? {})) {
      const key = `${stage} ${description}`;
      this.counted.set(key, { pass: stage, description, value: value + (this.counted.get(key)?.value ?? 0) });
    }
    this.timer.beforePass();
  };

  get times(): string {
    return this.timer.report();
  }

  get statistics(): string {
    return formatStatistics([...this.counted.values()]);
  }
}
