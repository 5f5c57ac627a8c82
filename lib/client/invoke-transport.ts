import { printable } from "../../lambda/contract/request";
import { crashed, functionFailure, noSuchFunction } from "../aws/failures";
import { parseAnswer } from "../aws/http";
import { loadLambda } from "./load-lambda";
import type { CheckedOptions } from "./options";
import { type Transport, toTokenResponse } from "./transport";

export function invokeTransport(functionName: string, options: CheckedOptions): Transport {
  const loading = loadLambda(options);
  return {
    action: `lambda:InvokeFunction on ${functionName}`,
    async send(request, signal) {
      const lambda = await loading;
      const result = await lambda
        .invoke(functionName, JSON.stringify(request), signal)
        .catch(async (error: Error) => {
          if (error.name !== "ResourceNotFoundException") throw error;
          throw noSuchFunction(functionName, await lambda.region());
        });
      const answer = parseAnswer(result.payload);
      if (!result.threw) return toTokenResponse(answer);
      const { errorType = "FunctionError", errorMessage = "no message" } = answer;
      throw (
        functionFailure(errorType, errorMessage) ??
        crashed(printable(`${errorType}: ${errorMessage}`))
      );
    },
  };
}
