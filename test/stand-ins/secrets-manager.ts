import { randomUUID } from "node:crypto";

export type Answer = { status: number; body: Record<string, unknown> };
export type SecretsBackend = (
  action: string,
  input: Record<string, never>,
) => Answer | Promise<Answer>;

export const SECRET_ARN = "arn:aws:secretsmanager:us-east-1:123456789012:secret:doordash-AbCdEf";

export const refusal = (
  type: string,
  status = 400,
  message = "Refused by the stand-in.",
): Answer => ({
  status,
  body: { __type: type, message },
});

/**
 * One secret's versions and labels. The interop tests hold this against moto.
 *
 * @param lagMs says how far in the past a read finds the secret. A write always finds the present.
 */
export function inMemorySecret(lagMs = (_action: string, _input) => 0): SecretsBackend {
  const versions = new Map<string, { CreatedDate: number }>();
  const history = [{ at: 0, labels: {} as Record<string, string> }];
  const ok = (body = {}): Answer => ({ status: 200, body: { ARN: SECRET_ARN, ...body } });
  const stagesOf = (id: string, { labels } = history.at(-1)) =>
    Object.keys(labels).filter((stage) => labels[stage] === id);

  function label(stage: string, id: string | undefined) {
    const { [stage]: holder, ...labels } = history.at(-1).labels;
    if (stage === "AWSCURRENT" && holder && holder !== id) labels.AWSPREVIOUS = holder;
    if (id) labels[stage] = id;
    history.push({ at: Date.now(), labels });
  }

  const actions = {
    DescribeSecret: (_, seen) =>
      ok({
        LastChangedDate: seen.at / 1000,
        VersionIdsToStages: Object.fromEntries(
          Object.values(seen.labels).map((id: string) => [id, stagesOf(id, seen)]),
        ),
      }),
    /** AWS promises neither an order nor full pages. */
    ListSecretVersionIds({ IncludeDeprecated, NextToken = 0 }, seen) {
      const all = [...versions]
        .map(([id, { CreatedDate }]) => ({
          VersionId: id,
          CreatedDate,
          VersionStages: stagesOf(id, seen),
        }))
        .filter(({ VersionStages }) => IncludeDeprecated || VersionStages.length > 0);
      const end = Number(NextToken) + 3;
      return ok({
        Versions: all.slice(Number(NextToken), end),
        NextToken: end < all.length ? `${end}` : undefined,
      });
    },
    GetSecretValue(input, seen) {
      const { VersionStage = "AWSCURRENT", VersionId = seen.labels[VersionStage] } = input;
      return versions.has(VersionId)
        ? ok({ VersionId, ...versions.get(VersionId) })
        : refusal("ResourceNotFoundException");
    },
    PutSecretValue({
      SecretString,
      SecretBinary,
      ClientRequestToken: id = randomUUID(),
      VersionStages = ["AWSCURRENT"],
    }) {
      if (!versions.has(id)) {
        versions.set(id, { SecretString, SecretBinary, CreatedDate: Date.now() / 1000 });
        for (const stage of VersionStages) label(stage, id);
        if (versions.size === 1) label("AWSCURRENT", id);
      }
      return ok({ VersionId: id, VersionStages: stagesOf(id) });
    },
    /** Its rotation function never runs, so the new version has a label and no value. */
    RotateSecret({ ClientRequestToken: id = randomUUID() }) {
      label("AWSPENDING", id);
      return ok({ VersionId: id });
    },
    UpdateSecretVersionStage({ VersionStage, RemoveFromVersionId, MoveToVersionId }) {
      const holder = history.at(-1).labels[VersionStage];
      if (holder !== (RemoveFromVersionId ?? (holder && MoveToVersionId))) {
        return refusal("InvalidParameterException");
      }
      label(VersionStage, MoveToVersionId);
      return ok();
    },
  };

  return (action, input) => {
    if (action === "CreateSecret") return ok();
    if (input.SecretId !== SECRET_ARN) return refusal("ResourceNotFoundException");
    const lag = lagMs(action, input);
    const seen = history.findLast(({ at }) => lag === 0 || at <= Date.now() - lag);
    return actions[action](input, seen);
  };
}
