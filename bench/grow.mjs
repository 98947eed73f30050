// Prints, for each shape of one fuzz target, the time and memory of parsing it at a size and at ten times that.
import v8 from 'node:v8';
import { loadTarget } from '../spec/fuzz/targets.mjs';

const { parse, shapes, largest = Infinity } = await loadTarget(process.argv[2]);
const [SIZE, MIN_MS] = [Math.min(Number(process.argv[3]), largest / 10), Number(process.argv[4])];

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
  const [small, large] = [make(SIZE), make(SIZE * 10)];
  // This also warms the code up.
  const memory = [await allocated(small), await allocated(large)];
  results.push({ shape, memory, times: [await milliseconds(small), await milliseconds(large)] });
}
console.log(JSON.stringify(results));
