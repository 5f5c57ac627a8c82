// A credential_process that waits for a person, while the client's attempts time out.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as realSleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { createDoorDashAuth } from "../../lib/client";
import { FUNCTION_NAME, startAws } from "../stand-ins/aws";
import { runOutTheDeadline, stopTimers } from "../stand-ins/clock";
import { OLD } from "../stand-ins/keys";
import { scratchFile, scratchFolder } from "../stand-ins/processes";
import { startSts } from "../stand-ins/sts";

const A_TOKEN = /^eyJ/;

/** Each helper takes the next number, and waits until the test answers that number. */
async function setUp(profilesWith = (setting: string) => `[profile work]\n${setting}`) {
  const aws = await startAws();
  await aws.store(OLD.json);
  await startSts((answer) => answer());
  const folder = scratchFolder();
  const [starts, ends] = [scratchFile(""), scratchFile("")];
  const script = scratchFile(`echo $$ >> "${starts}"
answer="${folder}/$(grep -nx $$ "${starts}" | cut -d: -f1)"
until [ -e "$answer" ] || [ ! -d "${folder}" ]; do sleep 0.02; done
echo $$ >> "${ends}"; cat "$answer"`);
  vi.stubEnv("AWS_CONFIG_FILE", scratchFile(profilesWith(`credential_process = sh "${script}"`)));
  vi.stubEnv("AWS_PROFILE", "work");
  stopTimers();

  const linesOf = (file: string) => readFileSync(file, "utf8").split("\n").length - 1;
  const person = {
    prompts: () => linesOf(starts),
    async reply(number: number, output: string) {
      const before = linesOf(ends);
      writeFileSync(join(folder, `${number}`), output);
      while (linesOf(ends) === before) await realSleep(10);
      await realSleep(100);
    },
    approve(number: number) {
      const Expiration = new Date(Date.now() + 3_600_000);
      const keys = { Version: 1, AccessKeyId: "person", SecretAccessKey: "dummy", Expiration };
      return person.reply(number, JSON.stringify(keys));
    },
  };
  onTestFinished(async () => {
    for (let n = 1; n <= person.prompts(); n++) appendFileSync(join(folder, `${n}`), "");
    while (linesOf(ends) < person.prompts()) await realSleep(10);
    await realSleep(100);
  });
  return person;
}

/** Calls again and again, while each attempt runs out of time. */
async function callInVain(auth, seconds: number) {
  for (let n = 0; n < seconds / 5; n++) {
    auth.getToken().catch(() => {});
    await realSleep(100);
    runOutTheDeadline();
  }
}

async function untilPrompted(person, prompts: number) {
  while (person.prompts() < prompts) await realSleep(10);
}

const newClient = (options = {}) => createDoorDashAuth({ functionName: FUNCTION_NAME, ...options });
const WEST = `arn:aws:lambda:us-west-2:123456789012:function:${FUNCTION_NAME}`;
const behindARole = (setting: string) => `[profile person]\n${setting}
[profile work]\nrole_arn = arn:aws:iam::123456789012:role/work\nsource_profile = person`;

test.each([
  ["of the profile", undefined, {}],
  ["behind a role", behindARole, {}],
  ["with a fallback in another region", undefined, { fallback: { functionName: WEST } }],
])(
  "a helper %s runs twice at most in each 20 s, and its answer serves",
  async (_, profiles, options) => {
    const person = await setUp(profiles);
    const auth = newClient(options);
    await callInVain(auth, 15);
    await untilPrompted(person, 2);
    expect(person.prompts()).toBe(2);
    await callInVain(auth, 20);
    expect(person.prompts()).toBeLessThanOrEqual(4);
    await person.approve(1);
    expect(await auth.getToken()).toMatch(A_TOKEN);
  },
);

test("a helper that hangs twice is named, and a third gives a token within 30 s", async () => {
  const person = await setUp();
  const auth = newClient();
  const first = auth.getToken().catch((error) => error);
  for (const prompts of [1, 2]) {
    await untilPrompted(person, prompts);
    runOutTheDeadline();
  }
  expect(await first).toMatchObject({
    code: "ServiceUnavailable",
    message: expect.stringMatching(/credential_process(?!.*network)/),
  });
  await callInVain(auth, 15);
  const later = auth.getToken();
  await untilPrompted(person, 3);
  await person.approve(3);
  expect(await later).toMatch(A_TOKEN);
});

test("a quick helper behind an STS that is silent twice gives a token within 30 s", async () => {
  await (await startAws()).store(OLD.json);
  const heldBack = [];
  await startSts((answer) => (heldBack.push(answer) > 2 ? answer() : runOutTheDeadline()));
  // A request that is left waiting would count against the helpers of later tests.
  onTestFinished(async () => {
    for (const answer of heldBack.slice(0, 2)) answer();
    await realSleep(100);
  });
  const keys = scratchFile('{"Version":1,"AccessKeyId":"quick","SecretAccessKey":"dummy"}');
  vi.stubEnv("AWS_CONFIG_FILE", scratchFile(behindARole(`credential_process = cat "${keys}"`)));
  vi.stubEnv("AWS_PROFILE", "work");
  stopTimers();
  const auth = newClient();
  await expect(auth.getToken()).rejects.toThrow(/No AWS credentials came in time/);
  await callInVain(auth, 15);
  expect(await auth.getToken()).toMatch(A_TOKEN);
});

test("a helper that has failed makes room for another", async () => {
  const person = await setUp();
  const auth = newClient();
  const first = auth.getToken().catch(() => {});
  for (const prompts of [1, 2]) {
    await untilPrompted(person, prompts);
    runOutTheDeadline();
  }
  await first;
  await person.reply(1, "Cancelled");
  // The SDK itself runs a helper that has failed a second time.
  await untilPrompted(person, 3);
  await person.reply(3, "Cancelled");
  await callInVain(auth, 5);
  auth.getToken().catch(() => {});
  await untilPrompted(person, 4);
  expect(person.prompts()).toBe(4);
});

test("the helper that the SDK starts before the credentials expire counts too", async () => {
  const person = await setUp();
  const auth = newClient();
  const first = auth.getToken();
  await untilPrompted(person, 1);
  await person.approve(1);
  await first;
  vi.advanceTimersByTime(3_400_000);
  expect(await auth.getToken()).toMatch(A_TOKEN);
  await untilPrompted(person, 2);
  vi.advanceTimersByTime(400_000);
  await callInVain(auth, 15);
  await untilPrompted(person, 3);
  expect(person.prompts()).toBe(3);
});
