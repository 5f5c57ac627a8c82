"""Calls to DoorDash with a token from the token function. Use one DoorDashAuth for each thread."""

import json
import time

import boto3
from botocore.config import Config

# A read of the secret can lag or fail, so a key is dead only after this many reports, a second apart.
REPORTS = 6
# How long the function is left alone after a failure, or after a key has proved dead.
QUIET_SECONDS = 5

_lambda = boto3.client(
    "lambda", config=Config(connect_timeout=2, read_timeout=5, retries={"total_max_attempts": 2})
)


class DoorDashAuth:
    def __init__(self, function_name: str) -> None:
        self._function_name = function_name
        self._token: dict = {}
        self._renew_at = self._ends_at = self._quiet_until = 0.0

    def headers(self) -> dict[str, str]:
        """Reuses one token for most of its life, and to its end if the renewal fails."""
        if time.time() >= self._renew_at:
            try:
                self._ask({})
            except Exception:
                if time.time() >= self._ends_at:
                    raise
                self._renew_at = min(time.time() + QUIET_SECONDS, self._ends_at)
        return dict(self._token["headers"])

    def with_headers(self, call):
        """Runs call(headers), which gives a response of requests or httpx. Repeats once after a 401."""
        response = call(self.headers())
        # After a redirect, the first address may have acted on the request.
        if response.status_code == 401 and self._replace() and not response.history:
            return call(self.headers())
        return response

    def _replace(self) -> bool:
        """Tells the function of the rejection. True once there is a token that can do better."""
        if time.time() < self._quiet_until:
            return False
        rejected = self._token
        # DoorDash's clock may be ahead, and have ended the token early.
        near_its_end = self._ends_at - time.time() < min(120, rejected["expiresIn"] - 10)
        for report in range(REPORTS):
            time.sleep(1 if report else 0)
            try:
                self._ask({"rejectedKeyId": rejected["keyId"]})
            except Exception:
                continue
            if near_its_end or any(self._token.get(f) != rejected.get(f) for f in ("keyId", "keyVersion")):
                return True
        self._quiet_until = time.time() + QUIET_SECONDS
        return False

    def _ask(self, request: dict) -> None:
        asked_at = time.time()
        result = _lambda.invoke(FunctionName=self._function_name, Payload=json.dumps(request))
        answer = json.load(result["Payload"])
        # Invoke succeeds also when the function refuses.
        if "FunctionError" in result:
            raise RuntimeError(f"{answer.get('errorType')}: {answer.get('errorMessage')}")
        self._token = answer
        self._ends_at = asked_at + answer["expiresIn"] - 1
        self._renew_at = asked_at + 0.9 * (answer["expiresIn"] - 1)


doordash = DoorDashAuth("doordash-jwt-sandbox")
doordash_headers = doordash.headers

# response = doordash.with_headers(lambda headers: requests.post(url, json=delivery, headers=headers))
