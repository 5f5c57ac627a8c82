import { Annotations, Token } from "aws-cdk-lib";
import type { Grant, IGrantable, IPrincipal } from "aws-cdk-lib/aws-iam";
import { type Construct, Dependable } from "constructs";

/** Makes grants on one function, and warns of those that do not do what they seem to. */
export class Grants {
  readonly #scope: Construct;
  readonly #unnamed: string[] = [];

  constructor(scope: Construct) {
    this.#scope = scope;
  }

  make({ grantPrincipal }: IGrantable, grant: (grantee: IGrantable) => Grant): Grant {
    const principal = this.#named(grantPrincipal);
    const made = grant(principal);
    const warn = (id: string, message: string): void => {
      Annotations.of(this.#scope).addWarningV2(
        `doordash-jwt:${id}`,
        `The grant to ${principal} ${message}`,
      );
    };

    // A role puts its statements into policies only as the synth begins.
    this.#scope.node.addValidation({
      validate: () => {
        if (Dependable.of(made).dependencyRoots.length === 0) {
          warn(
            "emptyGrant",
            "adds nothing, as its policy cannot be changed here. Allow it where it is defined.",
          );
        }
        return [];
      },
    });
    // Only a grant in the function's own policy can be to a service.
    const fragment = made.resourceStatement && principal.policyFragment;
    if (
      fragment?.principalJson.Service &&
      !/aws:Source/i.test(JSON.stringify(fragment.conditions))
    ) {
      warn(
        "serviceWithoutSource",
        "lets that service get tokens on behalf of any AWS account. Add an aws:SourceArn or aws:SourceAccount condition.",
      );
    }
    return made;
  }

  /** The CDK names a permission after its principal, and an ARN that is not known yet is no name. */
  #named(principal: IPrincipal): IPrincipal {
    const name = String(principal);
    if (!Token.isUnresolved(name)) return principal;
    if (!this.#unnamed.includes(name)) this.#unnamed.push(name);
    const named: IPrincipal = Object.create(principal, {
      toString: { value: () => `Caller${this.#unnamed.indexOf(name) + 1}` },
      grantPrincipal: { get: () => named },
    });
    return named;
  }
}
