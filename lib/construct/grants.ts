import { Annotations, Token } from "aws-cdk-lib";
import type { Grant, IGrantable, IPrincipal } from "aws-cdk-lib/aws-iam";
import { type Construct, Dependable } from "constructs";

/** Makes grants on one function, and warns of those that do not do what they seem to. */
export class Grants {
  readonly #scope: Construct;
  readonly #unnamed: string[] = [];
  readonly #urlConditions = new Map<string, string[]>();

  constructor(scope: Construct) {
    this.#scope = scope;
  }

  make({ grantPrincipal }: IGrantable, grant: (principal: IPrincipal) => Grant): Grant {
    const principal = this.#named(grantPrincipal);
    const made = grant(principal);
    const warn = (id: string, message: string): void => {
      Annotations.of(this.#scope).addWarningV2(
        `doordash-jwt:${id}`,
        `The grant to ${principal} ${message}`,
      );
    };

    // A role moves its statements into policies only when the synth begins, so this check must wait
    // until then.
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

  /**
   * The CDK names a URL's permissions without their conditions, and so drops a second grant to one
   * principal. The first keeps its name, as deployed stacks have it, and later ones get a number.
   */
  namedForUrl(principal: IPrincipal): IPrincipal {
    const name = String(principal);
    const granted = this.#urlConditions.get(name) ?? [];
    this.#urlConditions.set(name, granted);
    const number = placeIn(granted, JSON.stringify(principal.policyFragment.conditions));
    return number === 1 ? principal : renamed(principal, `${name}-${number}`);
  }

  /**
   * The CDK names a permission after its principal. An ARN that is unknown until the deploy cannot
   * serve as a name, so such a principal gets a number.
   */
  #named(principal: IPrincipal): IPrincipal {
    const name = String(principal);
    if (!Token.isUnresolved(name)) return principal;
    return renamed(principal, `Caller${placeIn(this.#unnamed, name)}`);
  }
}

/** Counts from 1, and adds the item if it is new. */
function placeIn(list: string[], item: string): number {
  return list.indexOf(item) + 1 || list.push(item);
}

function renamed(principal: IPrincipal, name: string): IPrincipal {
  const named: IPrincipal = Object.create(principal, {
    toString: { value: () => name },
    grantPrincipal: { get: () => named },
  });
  return named;
}
