"""Calls to DoorDash with a token from the token function. Share one DoorDashAuth among all threads.

Needs Python 3.9 or later, boto3, and a region in AWS_DEFAULT_REGION, AWS_REGION or the profile.
Put your function's name at the end of this file. Then, with requests or httpx:

from boto3_caller import doordash

response = doordash.with_headers(
    lambda headers: requests.post(url, json=delivery, headers=headers, timeout=30)
)
"""

import json
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import boto3
from botocore.config import Config
from botocore.exceptions import HTTPClientError

# A read of the secret can lag or fail, so a key is dead only after this many reports, a second apart.
REPORTS = 6
# A search starts no report later than this, so that a silent function cannot hold a thread.
SEARCH_SECONDS = 10
# How long the function is left alone after a failure, or after a key has proved dead.
QUIET_SECONDS = 5

_lambda = boto3.client(
    "lambda",
    # boto3 itself reads AWS_DEFAULT_REGION, and ignores AWS_REGION.
    region_name=None if os.getenv("AWS_DEFAULT_REGION") else os.getenv("AWS_REGION") or None,
    config=Config(connect_timeout=2, read_timeout=5, retries={"total_max_attempts": 2}),
)


class DoorDashAuth:
    def __init__(self, function_name: str) -> None:
        self._function_name = function_name
        self._token: dict = {"endsAt": 0.0}
        self._renew_at = self._quiet_until = 0.0
        self._failure = Exception()
        self._locks: dict[int, threading.Lock] = {}

    @property
    def _asking(self) -> threading.Lock:
        """One thread at a time renews or searches, so a late answer cannot replace a newer one."""
        # A forked worker gets a lock of its own, because no one would release its parent's.
        return self._locks.setdefault(os.getpid(), threading.Lock())

    def __reduce__(self) -> tuple:
        # A pool of processes pickles its arguments, and a lock cannot be pickled.
        return type(self), (self._function_name,), {"_token": self._token, "_renew_at": self._renew_at}

    def headers(self) -> dict[str, str]:
        return dict(self._current()["headers"])

    def with_headers(self, call: Callable[[dict[str, str]], Any]) -> Any:
        """Runs call(headers), which gives a response of requests or httpx. Repeats after a 401."""
        sent = self._current()
        response = call(dict(sent["headers"]))
        # DoorDash's clock may be ahead, and have ended the token early.
        if response.status_code == 401 and not response.history and self._renew_if_near_its_end(sent):
            sent = self._token
            response = call(dict(sent["headers"]))
        # Rule 3: after a redirect, the first address may have acted on the request.
        if response.status_code == 401 and self._replace(sent) and not response.history:
            return call(dict(self._token["headers"]))
        return response

    def _current(self) -> dict:
        """Rule 1: reuses one token for most of its life, and to its end if the renewal fails."""
        held = self._token
        # While one thread asks, the others go on with the held token.
        due_at = held["endsAt"] if self._asking.locked() else self._renew_at
        if time.time() >= due_at:
            try:
                self._renew(held)
            except Exception:
                if time.time() >= self._token["endsAt"]:
                    raise
        return self._token

    def _renew(self, old: dict) -> None:
        earlier_failure = self._failure
        with self._asking:
            # A thread that has waited for the lock shares the other thread's token, or its failure.
            if self._token is not old:
                return
            if self._failure is not earlier_failure:
                raise self._failure
            try:
                self._ask({})
            except Exception as error:
                self._renew_at = min(time.time() + QUIET_SECONDS, old["endsAt"])
                # botocore wraps a signal handler's exception in this class. That one is not shared.
                if type(error) is not HTTPClientError:
                    self._failure = error
                raise

    def _renew_if_near_its_end(self, sent: dict) -> bool:
        near_its_end = sent["endsAt"] - time.time() < min(120, sent["expiresIn"] - 10)
        if near_its_end and self._token is sent and time.time() >= self._quiet_until:
            with suppress(Exception):
                self._renew(sent)
        return near_its_end and self._token is not sent

    def _replace(self, rejected: dict) -> bool:
        """Rule 2: tells the function of the rejection, until there is a token of another key."""
        if not self._holds_another_key(rejected):
            with self._asking:
                self._search(rejected)
        return self._holds_another_key(rejected)

    def _search(self, rejected: dict) -> None:
        if self._holds_another_key(rejected) or time.time() < self._quiet_until:
            return
        deadline = time.time() + SEARCH_SECONDS
        for report in range(REPORTS):
            time.sleep(1 if report else 0)
            with suppress(Exception):
                self._ask({"rejectedKeyId": rejected["keyId"]})
            if self._holds_another_key(rejected):
                return
            if time.time() + 1 >= deadline:
                break
        self._quiet_until = time.time() + QUIET_SECONDS

    def _holds_another_key(self, rejected: dict) -> bool:
        return any(self._token.get(f) != rejected.get(f) for f in ("keyId", "keyVersion"))

    def _ask(self, request: dict) -> None:
        asked_at = time.time()
        result = _lambda.invoke(FunctionName=self._function_name, Payload=json.dumps(request))
        answer = json.load(result["Payload"])
        # Invoke succeeds also when the function refuses.
        if "FunctionError" in result:
            raise RuntimeError(f"{answer.get('errorType')}: {answer.get('errorMessage')}")
        self._token = {**answer, "endsAt": asked_at + answer["expiresIn"] - 1}
        self._renew_at = asked_at + 0.9 * (answer["expiresIn"] - 1)


doordash = DoorDashAuth("doordash-jwt-sandbox")
doordash_headers = doordash.headers
