import { expect, test, vi } from "vitest";
import { startStopwatch } from "../../lib/aws/stopwatch";
import { Recovery } from "../../lib/client/recovery";
import { Token } from "../../lib/client/token";
import { onVirtualTime, sleep } from "../simulation/time";

test("calls that were rejected with two dead keys do not reset each other's count", () =>
  onVirtualTime(async () => {
    const [a, b] = ["a", "b"].map(
      (keyId) => new Token({ keyId, expiresIn: 300 }, startStopwatch(), {}),
    );
    const tokens = { valid: a, request: vi.fn(() => sleep(20).then(() => a)) };
    const recovery = new Recovery(tokens, 10_000);
    expect(await Promise.all([recovery.replace(a, [b]), recovery.replace(b, [a])])).toEqual([
      undefined,
      undefined,
    ]);
    expect(tokens.request).toHaveBeenCalledTimes(12);
  }));
