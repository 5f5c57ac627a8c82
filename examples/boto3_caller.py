"""Calls to DoorDash with a token from the token function. Use one DoorDashAuth for each thread."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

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
        """Rule 1: reuses one token for most of its life, and to its end if the renewal fails."""
        if time.time() >= self._renew_at:
            try:
                self._ask({})
            except Exception:
                if time.time() >= self._ends_at:
                    raise
                self._renew_at = min(time.time() + QUIET_SECONDS, self._ends_at)
        return dict(self._token["headers"])

    def with_headers(self, call: Callable[[dict[str, str]], Any]) -> Any:
        """Runs call(headers), which gives a response of requests or httpx. Repeats after a 401."""
        response = call(self.headers())
        # DoorDash's clock may be ahead, and have ended the token early.
        if response.status_code == 401 and not response.history and self._renew_if_near_its_end():
            response = call(self.headers())
        # Rule 3: after a redirect, the first address may have acted on the request.
        if response.status_code == 401 and self._replace() and not response.history:
            return call(self.headers())
        return response

    def _renew_if_near_its_end(self) -> bool:
        old = self._token
        near_its_end = self._ends_at - time.time() < min(120, old["expiresIn"] - 10)
        if near_its_end and time.time() >= self._quiet_until:
            with suppress(Exception):
                self._ask({})
        return self._token is not old

    def _replace(self) -> bool:
        """Rule 2: tells the function of the rejection, until there is a token of another key."""
        if time.time() < self._quiet_until:
            return False
        rejected = self._token
        for report in range(REPORTS):
            time.sleep(1 if report else 0)
            with suppress(Exception):
                self._ask({"rejectedKeyId": rejected["keyId"]})
            if any(self._token.get(f) != rejected.get(f) for f in ("keyId", "keyVersion")):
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
