import { expect, test, vi } from "vitest";
import { CredentialChain } from "../../lib/aws/credential-chain";
import { stopTimers } from "../stand-ins/clock";

test("two regions that time out together do not both take the one free place", async () => {
  stopTimers();
  const helpers = [];
  function newChain() {
    let running: Promise<unknown>;
    return () => (running ??= new Promise((resolve) => helpers.push(resolve)));
  }
  const regions = [1, 2].map(() => new CredentialChain(newChain, true));
  const calls = [regions[0].get()];
  vi.advanceTimersByTime(5000);
  calls.push(regions[1].get());
  vi.advanceTimersByTime(15_000);

  for (const region of regions) region.abandon();
  calls.push(...regions.map((region) => region.get()));
  const started = helpers.length;
  for (const answer of helpers) answer({});
  await Promise.all(calls);
  expect(started).toBe(3);
});
