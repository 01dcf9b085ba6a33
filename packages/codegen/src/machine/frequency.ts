/**
 * Edge probabilities and block frequencies, for blocks in analysis order.
 *
 * Static guesses scale the selector's weights: edges that unwind, lead only to cold or unreachable code, or leave a loop
 * are unlikely. Frequencies follow Wu and Larus: each loop, innermost first, gets a trip estimate from the share of its
 * header's mass that comes back.
 */
import { EdgeKind, type MachineBlock, type MachineLoop } from './block.ts';
import { type MachineFunction, Pseudo } from './function.ts';

const UNREACHABLE_WEIGHT = 1 / 2048;
const COLD_WEIGHT = 1 / 16;
const LOOP_EXIT_WEIGHT = 1 / 24;
const MINIMUM_PROBABILITY = 1e-5;
const MAXIMUM_TRIPS = 512;
const MINIMUM_FREQUENCY = 1e-9;
const MAXIMUM_FREQUENCY = 1e15;
/** Estimating a loop walks all loops within it, so those nested deeper than this keep a default. */
const MAXIMUM_ESTIMATED_DEPTH = 24;

/** Leaves in each block's `frequency` how willingly a branch goes there, from 0 to 1. */
function rateBlocks(fn: MachineFunction): void {
  for (let i = fn.blocks.length - 1; i >= 0; i--) {
    const block = fn.blocks[i];
    const { successors } = block;
    let rating = successors.length > 0 || fn.opcode[block.last] === Pseudo.Unreachable ? UNREACHABLE_WEIGHT : 1;
    for (let j = 0; j < successors.length; j++) {
      const { to, kind } = successors[j];
      if (kind !== EdgeKind.Unwind) rating = Math.max(rating, to.index > i ? to.frequency : 1);
    }
    block.frequency = block.isCold ? Math.min(rating, COLD_WEIGHT) : rating;
  }
}

function estimateProbabilities(block: MachineBlock): void {
  const { successors, loop } = block;
  let total = 0;
  for (let i = 0; i < successors.length; i++) {
    const edge = successors[i];
    let weight = Math.max(edge.probability, MINIMUM_PROBABILITY);
    if (edge.kind === EdgeKind.Unwind) weight *= MINIMUM_PROBABILITY;
    else if (!block.hasKnownProbabilities) {
      const leavesLoop = loop !== undefined && !loop.contains(edge.to);
      weight *= Math.min(edge.to.frequency, leavesLoop ? LOOP_EXIT_WEIGHT : 1);
    }
    edge.probability = weight;
    total += weight;
  }
  for (let i = 0; i < successors.length; i++) successors[i].probability /= total;
}

/** Sends a mass of one from the first block through the others. Returns how much comes back to the first. */
function propagate(blocks: readonly MachineBlock[], first: number, last: number): number {
  for (let i = first; i <= last; i++) blocks[i].frequency = 0;
  blocks[first].frequency = 1;
  let returning = 0;
  for (let i = first; i <= last; i++) {
    const block = blocks[i];
    const trips = i !== first && block.loop?.header === block ? block.loop.tripEstimate : 1;
    const frequency = Math.min(Math.max(block.frequency * trips, MINIMUM_FREQUENCY), MAXIMUM_FREQUENCY);
    block.frequency = frequency;
    for (let j = 0; j < block.successors.length; j++) {
      const { to, probability } = block.successors[j];
      if (to.index === first) returning += frequency * probability;
      else if (to.index > i && to.index <= last) to.frequency += frequency * probability;
    }
  }
  return returning;
}

export function estimateFrequencies(fn: MachineFunction, loops: readonly MachineLoop[]): void {
  const { blocks } = fn;
  rateBlocks(fn);
  for (let i = 0; i < blocks.length; i++) estimateProbabilities(blocks[i]);
  for (const loop of loops) {
    if (loop.depth > MAXIMUM_ESTIMATED_DEPTH) continue;
    const returning = propagate(blocks, loop.header.index, loop.lastIndex);
    loop.tripEstimate = 1 / Math.max(1 - returning, 1 / MAXIMUM_TRIPS);
  }
  propagate(blocks, 0, blocks.length - 1);
}
