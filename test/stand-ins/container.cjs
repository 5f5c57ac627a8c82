// Runs a built function as Lambda would, on a clock that the parent process sets.
const { inspect } = require("node:util");

const [bundle, start] = process.argv.slice(2);
let now = Number(start);
Date.now = () => now;
// No jitter, and so no pause before the SDK's retries.
Math.random = () => 0;

// A deadline runs out when the parent says so.
const deadlines = new Set();
const { setTimeout: realSet, clearTimeout: realClear } = globalThis;
globalThis.setTimeout = (callback, ms, ...args) => {
  if (![1000, 4000].includes(ms)) return realSet(callback, ms, ...args);
  deadlines.add(callback);
  return callback;
};
globalThis.clearTimeout = (timer) => deadlines.delete(timer) || realClear(timer);

const init = import(bundle);
init.then(() => process.send("ready"));

process.on("message", async (message) => {
  if (message === "late") {
    for (const callback of deadlines) callback();
    return;
  }
  const module = await init;
  const { handler } = module.default ?? module;
  now = message.now;
  const answers = message.events.map((event, n) =>
    handler(event, { awsRequestId: `request-${n}` }).catch((error) => ({
      errorType: error.name,
      errorMessage: error.message,
      // The runtime logs a thrown error whole.
      logged: inspect(error, { depth: null }),
    })),
  );
  const results = await Promise.all(answers);
  process.stdout.write("", () => process.send(results));
});
