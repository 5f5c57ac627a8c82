import { UsageError } from "../../errors/failure";
import { type AwsFlags, awsOf } from "../aws/aws";
import { Proof } from "../check/proof";
import { runStep, type Step, skip, tableOf } from "../check/steps";
import type { Command } from "../command";
import { type CheckFlags, doorDashCheckOptions, targetOptions } from "../flags";

export const check: Command<AwsFlags & CheckFlags> = {
  usage: "check",
  description: "prove a deployment from end to end, and change nothing",
  help: ["--env sandbox"],
  options: () => [...targetOptions(), ...doorDashCheckOptions()],

  async run(flags, terminal) {
    const aws = await awsOf(flags, terminal);
    const { functionName } = aws;
    if (!functionName) throw new UsageError("Name the deployment with --env or --function.");
    const proof = new Proof(functionName, flags, aws, terminal);
    const steps: Step[] = [];
    for (const [name, work] of Object.entries({
      Deployment: () => proof.deployment(),
      Key: () => proof.key(),
      Invoke: () => proof.invoke(),
      URL: () => proof.signedUrl(),
      "URL without a signature": () => proof.unsignedUrl(),
      DoorDash: () => proof.doordash(),
    })) {
      const hopeless = steps[0]?.result === "failed";
      steps.push(await runStep(name, hopeless ? () => skip("The first step failed.") : work));
    }

    const failed = steps.filter(({ result }) => result === "failed").map(({ name }) => name);
    const passed = failed.length === 0 && proof.token !== undefined;
    const sawEverything = !steps.some(({ wasDenied }) => wasDenied);
    const verdict = `${functionName} ${verdictOf(failed, passed, sawEverything, flags)}`;
    return {
      text: [...tableOf(steps), "", verdict].join("\n"),
      json: {
        passed,
        keyId: proof.token?.keyId ?? null,
        steps: steps.map(({ name, result, detail }) => ({ name, result, detail })),
      },
      failed: !passed,
    };
  },
};

function verdictOf(
  failed: string[],
  passed: boolean,
  sawEverything: boolean,
  { skipCheck }: CheckFlags,
): string {
  if (failed.length > 0) return `failed at: ${failed.join(", ")}.`;
  if (!passed)
    return "is unproven, as this role got no token. It must be allowed lambda:InvokeFunction.";
  if (!sawEverything) return "gives tokens, but this role could not see everything.";
  return skipCheck ? "works, as far as can be told without DoorDash." : "works.";
}
