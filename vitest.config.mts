import { defineConfig } from "vitest/config";

// Node reads this as a worker starts, which is before the worker can drop the shell's proxy variables.
delete process.env.NODE_USE_ENV_PROXY;

const project = (name: string, folders: string, timeout: number, more = {}) => ({
  test: {
    name,
    include: [`test/${folders}/**/*.test.ts`],
    setupFiles: ["test/stand-ins/loopback-only.ts"],
    testTimeout: timeout,
    hookTimeout: timeout,
    restoreMocks: true,
    unstubEnvs: true,
    unstubGlobals: true,
    ...more,
  },
});

export default defineConfig({
  test: {
    // Most tests wait for sockets and processes, so one worker would leave a core idle.
    maxWorkers: "100%",
    projects: [
      project("unit", "!(interop|package|callers|bench)", 60_000, {
        // The CDK and the SDK take seconds to load, so each worker loads them once.
        isolate: false,
      }),
      // One file at a time: cdk deploy rebuilds dist/, which the others run.
      project("interop", "interop", 300_000, {
        fileParallelism: false,
        globalSetup: "test/interop/install-tools.ts",
      }),
      // So does npm pack.
      project("package", "package", 600_000, { fileParallelism: false }),
      // Two files would install the Python tools into one folder at once.
      project("callers", "callers", 60_000, { fileParallelism: false }),
      // Not a test of CI's: scripts/compare-client.mjs runs it.
      project("compare", "", 0, { include: ["test/simulation/compare.ts"] }),
    ],
  },
});
