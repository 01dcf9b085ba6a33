// Two passes that work together. The first lists each function's loop headers in metadata; the second makes the
// program count how often each listed block runs, and print the counts when it ends.
//
//   tsopt -load examples/passes/count-loops.ts -mark-loops -count-blocks input.ll | tslli

import {
  blockListFromMetadata,
  blockListToMetadata,
  CFG,
  constantAggregate,
  constantInt,
  constantNull,
  constantString,
  createBinary,
  createCall,
  createLoad,
  createRet,
  createStore,
  functionPass,
  type IRFunction,
  Linkage,
  loopAnalysis,
  type Module,
  modulePass,
  Opcode,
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
  const entry = constantAggregate(entryType, [constantInt(context.i32, 65535), fn, constantNull(context.ptr)]);
  const old = module.getVariable('llvm.global_dtors');
  const entries = [...(old?.initializer && 'operands' in old.initializer ? old.initializer.operands : []), entry];
  old?.eraseFromParent();
  const list = constantAggregate(context.arrayType(entryType, entries.length), entries as (typeof entry)[]);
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
    const body = report.appendBlock();
    const string = (text: string) => {
      const bytes = constantString(module.context, text);
      return module.addVariable('text', bytes.type, bytes, Linkage.Private);
    };
    const format = string('%s: %llu\n');

    for (const fn of marked) {
      for (const [index, block] of blockListFromMetadata(fn.getMetadata(kind)!).entries()) {
        const counter = module.addVariable('count', i64, constantInt(i64, 0), Linkage.Internal);
        const position = block.firstInsertionPoint!;
        const before = createLoad(i64, counter, 8).insertBefore(position);
        const after = createBinary(Opcode.Add, before, constantInt(i64, 1)).insertBefore(position);
        createStore(after, counter, 8)
          .insertBefore(position)
          .setMetadata(metadata.kindId('nosanitize'), metadata.tuple([]));

        const label = string(`${fn.name} ${block.name || `loop ${index}`}`);
        body.append(createCall(printfType, printf, [format, label, body.append(createLoad(i64, counter, 8))]));
        context.count('Number of blocks counted');
      }
      fn.setMetadata(kind, null);
    }
    body.append(createRet(module.context));
    runAtExit(module, report);
    return true;
  },
);
