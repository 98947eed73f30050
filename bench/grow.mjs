// Prints, for each shape of one fuzz target, the nanoseconds and the bytes that parsing takes for each byte of input.
import v8 from 'node:v8';
import { loadTarget } from '../spec/fuzz/targets.mjs';

const { parse, shapes, largest = Infinity } = await loadTarget(process.argv[2]);
const MIN_MS = Number(process.argv[3]);
const wanted = process.argv.slice(4).map(Number);
const sizes = wanted.filter((size, at) => !(wanted[at - 1] >= largest)).map((size) => Math.min(size, largest));

/** The mean of several runs. The fastest would leave out garbage collection, and only for the small input. */
async function milliseconds(bytes) {
  const start = performance.now();
  let runs = 0;
  for (; runs === 0 || performance.now() < start + MIN_MS; runs++) await parse(bytes);
  return (performance.now() - start) / runs;
}

/** All that one run allocates, on the heap and in buffers, collected or not. */
async function allocated(bytes) {
  const inUse = (heap) => heap.usedHeapSize + heap.externalMemory;
  const now = () => v8.getHeapStatistics().used_heap_size + v8.getHeapStatistics().external_memory;
  globalThis.gc();
  globalThis.gc();
  const profiler = new v8.GCProfiler();
  profiler.start();
  const before = now();
  await parse(bytes);
  const grown = now() - before;
  const freed = profiler
    .stop()
    .statistics.map((gc) => inUse(gc.beforeGC.heapStatistics) - inUse(gc.afterGC.heapStatistics));
  return freed.reduce((sum, size) => sum + size, grown);
}

const results = [];
for (const [shape, make] of Object.entries(shapes)) {
  const [times, memory] = [[], []];
  // Cold code would flatter the larger sizes.
  await milliseconds(make(sizes[0]));
  for (const size of sizes) {
    const bytes = make(size);
    memory.push((await allocated(bytes)) / bytes.length);
    times.push(((await milliseconds(bytes)) * 1e6) / bytes.length);
  }
  results.push({ shape, times, memory });
}
console.log(JSON.stringify(results));
