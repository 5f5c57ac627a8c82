// The person who looks after the keys, with the real CLI and DoorDash's portal.
import { cli } from "../stand-ins/cli";
import { madeUpKey, type TestKey } from "../stand-ins/keys";
import { SECRET_ARN } from "../stand-ins/secrets-manager";
import { DOORDASH } from "./doordash";
import type { newTraffic } from "./traffic";
import type { World } from "./world";

export function newOperator(
  { aws, fallback, doordash }: World,
  traffic: ReturnType<typeof newTraffic>,
) {
  const keys: TestKey[] = [];
  const named = (keyId: string) => keys.find((key) => key.keyId === keyId);

  function newKey() {
    keys.push(madeUpKey(keys.length + 1));
    doordash.keys.add(keys.at(-1));
    return keys.at(-1);
  }

  const self = {
    newKey,
    /** The fallback's key. */
    spare: newKey(),
    current: newKey(),
    /** What the last command said may be deleted, and when. */
    advice: undefined as { key: TestKey; at: number } | undefined,
    output: [] as string[],

    /** Gives the error, if the command fails. */
    async command(name: string, key?: TestKey) {
      const check = name === "status" ? "" : ` --check-url ${DOORDASH}/healthy`;
      const flags = `--secret-id ${SECRET_ARN} --json${check}${key ? " --key -" : ""}`;
      const { code, stdout, stderr } = await cli(`${name} ${flags}`, key?.json);
      self.output.push(stdout, stderr);
      if (code !== 0) return stderr;
      const report = JSON.parse(stdout);
      self.current = named(report.keyId ?? report.current.keyId) ?? self.current;
      const old = named(report.previousKeyId ?? report.previous?.keyId);
      self.advice = report.deletePreviousAfter && {
        key: old,
        at: Date.parse(report.deletePreviousAfter),
      };
    },

    /** Gives the key that was replaced. */
    rotate: (flags = "") => self.change(`rotate${flags}`, newKey()),
    rollBack: () => self.change("rollback"),

    async change(name: string, key?: TestKey) {
      const replaced = self.current;
      const [error] = await Promise.all([self.command(name, key), traffic.flow(3000, 3)]);
      if (error) throw new Error(`${name} failed: ${error}`);
      return replaced;
    },

    replaceTheSpare() {
      const replaced = self.spare;
      self.spare = newKey();
      fallback.edit(self.spare.json);
      return replaced;
    },

    async deleteAtOnce(...gone: TestKey[]) {
      for (const key of gone) doordash.keys.delete(key);
      for (const caller of traffic.active) traffic.call(caller);
      await traffic.flow(8000, 12);
    },

    async deleteAtThePrintedTime() {
      if (!self.advice) return;
      const { key, at } = self.advice;
      await traffic.flow(at - Date.now(), 20);
      if (doordash.keys.delete(key)) doordash.retired.add(key);
      await self.deleteAtOnce();
    },
  };
  aws.edit(self.current.json);
  fallback.edit(self.spare.json);
  return self;
}
