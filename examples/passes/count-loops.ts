// Two passes that work together. The first lists each function's loop headers in metadata; the second makes the
// program count how often each listed block runs, and print the counts when it ends.
//
//   tsopt -load examples/passes/count-loops.ts -mark-loops -count-blocks input.ll | tslli

import {
  blockListFromMetadata,
  blockListToMetadata,
  CFG,
  constantElement,
  constantOf,
  functionPass,
  IRBuilder,
  type IRFunction,
  Linkage,
  loopAnalysis,
  type Module,
  modulePass,
} from 'tsllvm';

const BLOCK_LIST = 'example.counted';

export const markLoops = functionPass(
  'mark-loops',
  { description: 'List loop headers for count-blocks', preserves: CFG, required: true },
  (fn, context) => {
    const headers = context.get(loopAnalysis, fn).innermostFirst.map((loop) => loop.header);
    if (headers.length === 0) return false;
    fn.setMetadata(fn.context.metadata.kindId(BLOCK_LIST), blockListToMetadata(fn.context, headers));
    return true;
  },
);

function runAtExit(module: Module, fn: IRFunction): void {
  const { context } = module;
  const entryType = context.structType([context.i32, context.ptr, context.ptr]);
  const old = module.getVariable('llvm.global_dtors');
  const length = old?.valueType.elementCount ?? 0;
  const entries = Array.from({ length }, (_, index) => constantElement(old!.initializer!, index));
  old?.eraseFromParent();
  const list = constantOf(context.arrayType(entryType, length + 1), [...entries, [65535, fn, null]]);
  module.addVariable('llvm.global_dtors', list.type, list, Linkage.Appending);
}

export const countBlocks = modulePass(
  'count-blocks',
  { description: 'Count the runs of the listed blocks, and print them at exit', preserves: CFG },
  (module, context) => {
    const { i32, i64, ptr, metadata } = module.context;
    const kind = metadata.kindId(BLOCK_LIST);
    const marked = module.functions.filter((fn) => fn.getMetadata(kind) !== null);
    if (marked.length === 0) return false;
    const printfType = module.context.functionType(i32, [ptr], true);
    const printf = module.getOrInsertFunction('printf', printfType);
    const report = module.addFunction(
      'report.counts',
      module.context.functionType(module.context.void),
      Linkage.Internal,
    );
    const reporter = new IRBuilder(report.appendBlock());
    const format = reporter.globalString('%s: %llu\n');

    for (const fn of marked) {
      for (const [index, block] of blockListFromMetadata(fn.getMetadata(kind)!).entries()) {
        const counter = module.addVariable('count', i64, constantOf(i64, 0), Linkage.Internal);
        const builder = new IRBuilder().positionAtStart(block);
        const store = builder.store(builder.add(builder.load(i64, counter), 1), counter);
        store.setMetadata(metadata.kindId('nosanitize'), metadata.tuple([]));

        const label = reporter.globalString(`${fn.name} ${block.name || `loop ${index}`}`);
        reporter.call(printf, [format, label, reporter.load(i64, counter)]);
        context.count('Number of blocks counted');
      }
      fn.setMetadata(kind, null);
    }
    reporter.ret();
    runAtExit(module, report);
    return true;
  },
);
