"""Calls to DoorDash with a token from the token function. Share one DoorDashAuth among all threads.

Needs Python 3.9 or later, and boto3. Put your function's name or ARN at the end of this file. A name
needs a region in AWS_DEFAULT_REGION, AWS_REGION or the profile. Then, with requests or httpx:

from boto3_caller import doordash

response = doordash.with_headers(
    lambda headers: requests.post(url, json=delivery, headers=headers, timeout=30)
)
response = await doordash.with_headers_async(
    lambda headers: async_client.post(url, json=delivery, headers=headers, timeout=30)
)
"""

import asyncio
import inspect
import json
import os
import threading
import time
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, Optional

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, HTTPClientError
from botocore.parsers import ResponseParserError
from urllib3.exceptions import HTTPError

# A read of the secret can lag or fail, so a key is dead only after this many reports, a second apart.
REPORTS = 6
# A search starts no report later than this, so that a silent function cannot hold a thread.
SEARCH_SECONDS = 10
# The shortest pause between failed renewals of a valid token, and between searches for a dead key.
QUIET_SECONDS = 5
# How a request for a token can fail. Any other exception, as from a signal handler, reaches the caller.
BOTO3_FAILURES = (BotoCoreError, ClientError, ResponseParserError, HTTPError, OSError)
ANSWER_FAILURES = (RuntimeError, LookupError, TypeError, ValueError)

# Locks and threads are kept by process id, because a forked worker cannot use its parent's.
_client_locks: dict[int, Any] = {}
_pools: dict[int, ThreadPoolExecutor] = {}


class DoorDashAuth:
    def __init__(self, function_name: str) -> None:
        self._function_name = function_name
        self._token: dict = {"renewAt": 0.0, "endsAt": 0.0}
        self._quiet_until = 0.0
        self._failure = Exception()
        self._locks: dict[int, Any] = {}

    def headers(self) -> dict[str, str]:
        return dict(self._current()["headers"])

    def with_headers(self, call: Callable[[dict[str, str]], Any]) -> Any:
        """Runs call(headers), which makes one request. Repeats it after a 401, returned or raised."""
        token = self._current()
        better_tokens = self._better_than(token)
        while token:
            try:
                outcome = call(dict(token["headers"]))
            except Exception as error:
                outcome = error
            token = _is_401(outcome) and _token_for_a_repeat(outcome, better_tokens)
        return _return_or_raise(outcome)

    async def with_headers_async(self, call: Callable[[dict[str, str]], Awaitable]) -> Any:
        """As with_headers, for asyncio."""
        token = self._token
        if time.time() >= token["renewAt"]:
            # A task may queue for a thread, and then shares a failure that has come meanwhile.
            token = await _in_a_thread(self._current, self._failure)
        better_tokens = self._better_than(token)
        while token:
            try:
                outcome = await call(dict(token["headers"]))
            except Exception as error:
                outcome = error
            token = _is_401(outcome) and await _in_a_thread(_token_for_a_repeat, outcome, better_tokens)
        return _return_or_raise(outcome)

    def _current(self, earlier_failure: Optional[Exception] = None) -> dict:
        """Rule 1: renews a token at half its life, and uses it to its end while renewals fail."""
        held = self._token
        if time.time() >= held["renewAt"]:
            renewed = self._renew(held, earlier_failure or self._failure)
            if not renewed and time.time() >= held["endsAt"]:
                raise self._failure
        return self._token

    def _renew(self, old: dict, earlier_failure: Exception) -> bool:
        with self._asking:
            # A thread that has waited for the lock shares the other thread's token, or its failure.
            if self._token is old and self._failure is earlier_failure:
                self._ask({})
        return self._token is not old

    def _better_than(self, sent: dict) -> Iterator[dict]:
        """Gives the next token to try, each time that DoorDash answers 401."""
        # DoorDash's clock may be ahead, and have ended the token early.
        if sent["endsAt"] - time.time() < min(120, sent["expiresIn"] - 10):
            if self._token is sent and time.time() >= self._quiet_until:
                self._renew(sent, self._failure)
            if self._token is not sent:
                sent = self._token
                yield sent
        if not self._holds_another_key(sent):
            with self._asking:
                self._search(sent)
        if self._holds_another_key(sent):
            yield self._token

    def _search(self, rejected: dict) -> None:
        """Rule 2: tells the function of the rejection, until there is a token of another key."""
        if self._holds_another_key(rejected) or time.time() < self._quiet_until:
            return
        deadline = time.time() + SEARCH_SECONDS
        for report in range(REPORTS):
            time.sleep(1 if report else 0)
            self._ask({"rejectedKeyId": rejected["keyId"]})
            if self._holds_another_key(rejected):
                return
            if time.time() + 1 >= deadline:
                break
        self._quiet_until = time.time() + QUIET_SECONDS

    def _holds_another_key(self, rejected: dict) -> bool:
        return any(self._token.get(f) != rejected.get(f) for f in ("keyId", "keyVersion"))

    def _ask(self, request: dict) -> None:
        """Replaces the token, or else the failure."""
        held = self._token
        try:
            # Other threads go on with the held token in the meantime.
            held["renewAt"] = held["endsAt"]
            self._token = _invoke(self._function_name, request)
        except BOTO3_FAILURES + ANSWER_FAILURES as error:
            # botocore wraps a signal handler's exception, such as Celery's time limit, in this class.
            if type(error) is HTTPClientError:
                raise error.kwargs["error"] from None
            self._failure = error
        finally:
            pause = max((held["endsAt"] - time.time()) / 4, QUIET_SECONDS)
            held["renewAt"] = min(time.time() + pause, held["endsAt"])

    @property
    def _asking(self) -> Any:
        """One thread at a time renews or searches, so a late answer cannot replace a newer one."""
        # The lock is re-entrant, because a signal handler may call DoorDash while its thread holds it.
        return self._locks.setdefault(os.getpid(), threading.RLock())

    def __getstate__(self) -> dict:
        # A pool of processes pickles its arguments, and a lock cannot be pickled.
        return {**vars(self), "_locks": None, "_failure": None}

    def __setstate__(self, state: dict) -> None:
        # A token that an earlier version of this file pickled lacks these times.
        token = {"renewAt": 0.0, "endsAt": 0.0, **state["_token"]}
        vars(self).update(state, _token=token, _locks={}, _failure=Exception())


def _response_in(outcome: Any) -> Any:
    return getattr(outcome, "response", None) if isinstance(outcome, Exception) else outcome


def _is_401(outcome: Any) -> bool:
    return getattr(_response_in(outcome), "status_code", None) == 401


def _token_for_a_repeat(outcome: Any, better_tokens: Iterator[dict]) -> Optional[dict]:
    """Rule 3: after a redirect, the first address may have acted on the request."""
    better = next(better_tokens, None)
    may_be_redirected = getattr(_response_in(outcome), "history", True)
    return None if may_be_redirected else better


def _return_or_raise(outcome: Any) -> Any:
    if inspect.isawaitable(outcome):
        raise TypeError("The request was not awaited. Return it to with_headers_async.")
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


async def _in_a_thread(work: Callable, *args: Any) -> Any:
    # Tasks that wait for one search would fill asyncio's own pool, which also looks up host names.
    pool = _pools.setdefault(os.getpid(), ThreadPoolExecutor(32))
    return await asyncio.wrap_future(pool.submit(work, *args))


def _invoke(function_name: str, request: dict) -> dict:
    with _client_locks.setdefault(os.getpid(), threading.RLock()):
        client = _lambda(function_name)
    asked_at = time.time()
    result = client.invoke(FunctionName=function_name, Payload=json.dumps(request))
    answer = json.load(result["Payload"])
    # Invoke succeeds also when the function refuses.
    if "FunctionError" in result:
        raise RuntimeError(f"{answer.get('errorType')}: {answer.get('errorMessage')}")
    life = answer["expiresIn"] - 1
    return {**answer, "renewAt": asked_at + life / 2, "endsAt": asked_at + life}


@cache
def _lambda(function_name: str) -> Any:
    # boto3 itself ignores AWS_REGION, and the region in an ARN.
    region = os.getenv("AWS_DEFAULT_REGION") or os.getenv("AWS_REGION") or None
    if function_name.startswith("arn:"):
        region = function_name.split(":")[3]
    # The other modes would try again after a signal handler's exception.
    retries = {"mode": "legacy", "total_max_attempts": 2}
    return boto3.client("lambda", region, config=Config(connect_timeout=2, read_timeout=5, retries=retries))


doordash = DoorDashAuth("doordash-jwt-sandbox")
doordash_headers = doordash.headers
