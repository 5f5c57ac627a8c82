// Runs before every test file: no test finds real credentials, reaches a real host, or writes to the home folder.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, vi } from "vitest";

const { env } = process;
for (const name of Object.keys(env)) {
  if (/^(AWS|DD|CDK)_|DOORDASH|^(HTTPS?|ALL|NO)_PROXY$/i.test(name)) delete env[name];
}
const safe = {
  AWS_ACCESS_KEY_ID: "dummy",
  AWS_SECRET_ACCESS_KEY: "dummy",
  AWS_REGION: "us-east-1",
  AWS_ENDPOINT_URL: "http://127.0.0.1:1",
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_CONFIG_FILE: join(__dirname, "no-such-file"),
  AWS_SHARED_CREDENTIALS_FILE: join(__dirname, "no-such-file"),
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
  CDK_DISABLE_CLI_TELEMETRY: "true",
};
Object.assign(env, safe);

// The CDK and the package managers cache under the home folder, so they get one in the project.
env.npm_config_userconfig ??= join(homedir(), ".npmrc");
env.HOME = join(__dirname, "../../node_modules/.cache/home");
env.npm_config_cache = join(env.HOME, ".npm");
mkdirSync(env.HOME, { recursive: true });

// Every HTTP library ends up here.
const { connect } = Socket.prototype;
Socket.prototype.connect = function (...args) {
  const { host = "localhost", path } = args.flat()[0];
  if (!path && !/^(localhost|::1|127(\.\d+){3})$/.test(host)) {
    throw new Error(`A test tried to reach ${host}.`);
  }
  return connect.apply(this, args);
};

// The CLI sets and deletes these in the process that it runs in.
let before: NodeJS.ProcessEnv;
beforeEach(() => {
  env.XDG_STATE_HOME = mkdtempSync(join(tmpdir(), "doordash-jwt-state-"));
  before = { ...env };
});
afterEach(() => {
  vi.useRealTimers();
  delete env.AWS_PROFILE;
  Object.assign(env, before);
  rmSync(before.XDG_STATE_HOME, { recursive: true, force: true });
});
