// One Lambda container: loads a handler, calls it one request at a time, and reports on fd 3.
const { writeSync } = require("node:fs");

const bundle = process.argv[2];
const plan = JSON.parse(process.argv[3]);
const ALL_TTLS = 1800;
const megabytes = (bytes) => bytes / 2 ** 20;
const context = (n) => ({
  awsRequestId: `00000000-0000-4000-8000-${String(n).padStart(12, "0")}`,
  getRemainingTimeInMillis: () => 10_000,
});

/** The mean time inside the handler, in µs. As in Lambda, the event loop turns between requests. */
async function call(handler, count, eventFor) {
  let total = 0;
  for (let n = 0; n < count; n++) {
    const args = [eventFor(n), context(n)];
    await new Promise(setImmediate);
    const start = performance.now();
    await handler(...args);
    total += performance.now() - start;
  }
  return (total / count) * 1000;
}

/** Lambda's runtime, too, imports an ES module and requires any other. */
const load = () => (bundle.endsWith(".mjs") ? import(bundle) : require(bundle));

async function coldStart() {
  const start = performance.now();
  const { handler } = await load();
  const loaded = performance.now();
  const { token } = await handler({}, context(0));
  const end = performance.now();
  return { handler, token, cold: end - start, load: loaded - start, first: end - loaded };
}

async function start() {
  const { handler: _, ...times } = await coldStart();
  return times;
}

/** Node has started, and the handler is loaded only when its first request is there. */
async function standBy() {
  const request = new Promise((resolve) => process.stdin.once("data", resolve));
  writeSync(3, " ");
  await request;
  return (await load()).handler({}, context(0));
}

async function serve() {
  const { handler, ...times } = await coldStart();
  const warm = await call(handler, 2000, () => ({}));
  const memory = megabytes(process.memoryUsage.rss());
  // No ttl comes twice, so no token can be reused.
  const fresh = await call(handler, 1700, (n) => ({ ttlSeconds: n + (n < 299 ? 1 : 2) }));
  return { ...times, warm, fresh, memory };
}

/** Goes through every ttl, on a clock that the requests move. */
async function soak({ checkpoints, requestsPerSecond }) {
  const { handler } = await load();
  const start = Date.now();
  let requests = 0;
  Date.now = () => start + Math.floor((requests * 1000) / requestsPerSecond);
  const samples = [];
  for (const checkpoint of checkpoints) {
    await call(handler, checkpoint - requests, () => ({ ttlSeconds: 1 + (requests++ % ALL_TTLS) }));
    gc();
    const { heapUsed, rss } = process.memoryUsage();
    samples.push({ requests, heap: megabytes(heapUsed), rss: megabytes(rss) });
  }
  return samples;
}

({ start, standBy, serve, soak })[plan.task](plan).then((result) => {
  writeSync(3, JSON.stringify(result));
  process.exit();
});
