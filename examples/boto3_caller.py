"""Calls to DoorDash with a token from the token function. Share one DoorDashAuth among all threads.

Needs boto3, and so Python 3.10 or later. Give it your function's name or ARN. A name needs a region in
AWS_DEFAULT_REGION, AWS_REGION or the profile. In your own code, with requests, httpx or aiohttp:

from boto3_caller import DoorDashAuth

doordash = DoorDashAuth("doordash-jwt-sandbox")

response = doordash.with_headers(
    lambda headers: requests.post(url, json=delivery, headers=headers, timeout=30)
)
response = await doordash.with_headers_async(
    lambda headers: async_client.post(url, json=delivery, headers=headers, timeout=30)
)
"""

import asyncio
import encodings.idna  # The first request would import it, and a fork could leave it half loaded.
import inspect
import io
import json
import os
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from typing import Any, Optional, Union

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError, HTTPClientError

# The longest that a call with a valid token waits for a renewal. Lambda's default timeout is 3 s.
RENEWAL_WAIT_SECONDS = 1
# A read of the secret can lag or fail, so a key is dead only after this many reports, a second apart.
REPORTS = 6
# A search starts no report later than this, so that a silent function cannot hold a call.
SEARCH_SECONDS = 10
# The shortest pause between failed renewals of a valid token, and between searches for a dead key.
QUIET_SECONDS = 5

# A token to send, or a job to wait for and the limit on that wait. Threads and tasks wait differently.
Steps = Iterator[Union[dict, tuple[Future, Optional[float]]]]


class NoTokenError(RuntimeError):
    """No token could be had, so nothing was sent."""


class DoorDashAuth:
    def __init__(self, function_name: str) -> None:
        self._function_name = function_name
        self._token: dict = {"renewAt": 0.0, "endsAt": 0.0}
        self._quiet_until = 0.0
        self._last_failure = "It had expired when it came."
        # By process id, because a forked worker has none of its parent's threads.
        self._jobs: dict[int, Future] = {}
        self._job_started_at = 0.0

    def headers(self) -> dict[str, str]:
        return dict(_next_token(self._steps_of_a_call())["headers"])

    def with_headers(self, call: Callable[[dict[str, str]], Any]) -> Any:
        """Runs call(headers), which makes one request. Repeats it after a 401, returned or raised."""
        steps = self._steps_of_a_call()
        token = _next_token(steps)
        while True:
            try:
                outcome = call(dict(token["headers"]))
            except Exception as error:
                outcome = error
            token = _is_401(outcome) and _next_token(steps)
            if not (token and _prepare_a_repeat(outcome)):
                return _return_or_raise(outcome)

    async def with_headers_async(self, call: Callable[[dict[str, str]], Awaitable]) -> Any:
        """As with_headers, for asyncio."""
        steps = self._steps_of_a_call()
        token = await _next_token_async(steps)
        while True:
            try:
                outcome = await call(dict(token["headers"]))
            except Exception as error:
                outcome = error
            token = _is_401(outcome) and await _next_token_async(steps)
            if not (token and _prepare_a_repeat(outcome)):
                return _return_or_raise(outcome)

    def _steps_of_a_call(self) -> Steps:
        """Leads to the call's first token, and after each 401 to a better one, if there is one."""
        yield from self._renew_if_due()
        sent = self._token
        yield sent
        # DoorDash's clock may be ahead, and have ended the token early.
        if sent["endsAt"] - time.time() < min(120, sent["expiresIn"] - 10):
            if self._token is sent and time.time() >= self._quiet_until:
                yield self._share(self._renew, sent), None
            if self._token is not sent and self._holds_a_valid_token():
                sent = self._token
                yield sent
        while self._needs_a_search(sent):
            yield self._share(self._search, sent), None
        if self._holds_another_key(sent) and self._holds_a_valid_token():
            yield self._token

    def _renew_if_due(self) -> Steps:
        """Rule 1: renews a token at half its life, and uses it to its end while renewals fail."""
        held = self._token
        if time.time() < held["renewAt"]:
            return
        renewal = self._share(self._renew, held)
        is_older = time.time() - self._job_started_at > RENEWAL_WAIT_SECONDS
        yield renewal, RENEWAL_WAIT_SECONDS
        if not self._holds_a_valid_token():
            yield renewal, None
        # Lambda may have frozen the renewal, so that its token or its failure is out of date.
        if not self._holds_a_valid_token() and (is_older or self._token is not held):
            yield self._share(self._renew, self._token), None
        if not self._holds_a_valid_token():
            raise NoTokenError(f"No token from {self._function_name}: {self._last_failure}")

    def _renew(self, old: dict) -> None:
        if self._token is old:
            self._ask({})

    def _search(self, rejected: dict) -> None:
        """Rule 2: tells the function of the rejection, until there is a token of another key."""
        if not self._needs_a_search(rejected):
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

    def _needs_a_search(self, rejected: dict) -> bool:
        return not self._holds_another_key(rejected) and time.time() >= self._quiet_until

    def _holds_a_valid_token(self) -> bool:
        return time.time() < self._token["endsAt"]

    def _holds_another_key(self, rejected: dict) -> bool:
        return self._token["key"] != rejected["key"]

    def _ask(self, request: dict) -> None:
        held = self._token
        # Other calls go on with the held token in the meantime.
        held["renewAt"] = held["endsAt"]
        try:
            self._token = _invoke(self._function_name, request)
        except Exception as error:
            self._last_failure = _reason_for(error)
            pause = max((held["endsAt"] - time.time()) / 4, QUIET_SECONDS)
            held["renewAt"] = min(time.time() + pause, held["endsAt"])

    def _share(self, work: Callable[[dict], None], token: dict) -> Future:
        """Gives the job that is under way, or starts this one. So no late answer replaces a newer one."""
        # The lock is re-entrant, because a signal handler may call DoorDash while its thread holds it.
        with _start_locks.setdefault(os.getpid(), threading.RLock()):
            job = self._jobs.get(os.getpid())
            if not job or job.done():
                self._job_started_at = time.time()
                job = self._jobs[os.getpid()] = _in_a_thread(lambda: work(token))
            return job

    def __getstate__(self) -> dict:
        # A pool of processes pickles its arguments, and a job cannot be pickled.
        return {**vars(self), "_jobs": {}}


def _in_a_thread(work: Callable[[], None]) -> Future:
    """The work outlives a caller who stops waiting, and does not keep the process alive."""
    job: Future = Future()
    job.set_running_or_notify_cancel()
    threading.Thread(target=lambda: job.set_result(work()), daemon=True).start()
    return job


def _next_token(steps: Steps) -> Any:
    for step in steps:
        if isinstance(step, dict):
            return step
        job, seconds = step
        wait([job], seconds)


async def _next_token_async(steps: Steps) -> Any:
    for step in steps:
        if isinstance(step, dict):
            return step
        job, seconds = step
        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(asyncio.wrap_future(job), seconds)


def _response_in(outcome: Any) -> Any:
    # aiohttp's error has no response, but a response's own status and history.
    return getattr(outcome, "response", outcome) if isinstance(outcome, Exception) else outcome


def _is_401(outcome: Any) -> bool:
    response = _response_in(outcome)
    return 401 in (getattr(response, "status_code", None), getattr(response, "status", None))


def _prepare_a_repeat(outcome: Any) -> bool:
    """Rule 3: after a redirect, the first address may have acted on the request."""
    response = _response_in(outcome)
    may_be_redirected = getattr(response, "history", True)
    if may_be_redirected or _hides_its_body(response):
        return False
    return _rewind_the_body(getattr(response, "request", None))


def _hides_its_body(response: Any) -> bool:
    """A form does not show its files, and aiohttp shows no body at all. Either may be used up, unlike JSON."""
    request = getattr(response, "request_info", None) or getattr(response, "request", None)
    headers = getattr(request, "headers", {})
    content_type = str(headers.get("Content-Type"))
    if not hasattr(response, "request_info"):
        return "multipart/" in content_type
    has_a_body = "Transfer-Encoding" in headers or headers.get("Content-Length", "0") != "0"
    return has_a_body and "json" not in content_type


def _rewind_the_body(request: Any) -> bool:
    """False if the repeat might go out empty. A file that is closed by now was opened by the callback."""
    # requests shows the body in the first place, and httpx in the second.
    body = getattr(request, "body", None) or getattr(getattr(request, "stream", None), "_stream", None)
    is_used_up = hasattr(body, "read") or isinstance(body, (Iterator, AsyncIterator))
    if not is_used_up or getattr(body, "closed", False):
        return True
    if isinstance(body, io.IOBase) and body.seekable():
        body.seek(getattr(request, "_body_position", 0))
        return True
    return False


def _return_or_raise(outcome: Any) -> Any:
    if inspect.isawaitable(outcome):
        raise TypeError("The request was not awaited. Return it to with_headers_async.")
    if isinstance(outcome, Exception):
        _hide_the_token(outcome)
        raise outcome
    return outcome


def _hide_the_token(error: Any) -> None:
    """The repr of aiohttp's error prints the request's headers."""
    if info := getattr(error, "request_info", None):
        headers = info.headers.copy()
        headers["Authorization"] = "[hidden]"
        error.request_info = type(info)(info.url, info.method, type(info.headers)(headers), info.real_url)
        error.args = tuple(error.request_info if arg is info else arg for arg in error.args)


def _invoke(function_name: str, request: dict) -> dict:
    with _boto3_lock:
        client = _lambda(function_name, os.getpid())
        if credentials := boto3.DEFAULT_SESSION.get_credentials():
            credentials.get_frozen_credentials()
    asked_at = time.time()
    result = client.invoke(FunctionName=function_name, Payload=json.dumps(request))
    answer = json.load(result["Payload"])
    # Invoke succeeds also when the function refuses.
    if "FunctionError" in result:
        raise NoTokenError(f"{answer.get('errorType')}: {answer.get('errorMessage')}")
    if "keyVersion" not in answer:
        raise NoTokenError("This is no doordash-jwt function, or one from before 0.2.0. Deploy it again.")
    life = max(answer["expiresIn"] - 1, 0.5)
    times = {"renewAt": asked_at + life / 2, "endsAt": asked_at + life}
    return {**answer, **times, "key": (answer["keyId"], answer["keyVersion"])}


def _reason_for(error: Exception) -> str:
    """The later lines of AWS's own errors, and any other error's message, can quote a credential."""
    if isinstance(error, (ClientError, NoTokenError)):
        return str(error).splitlines()[0]
    if isinstance(error, HTTPClientError) and isinstance(error.kwargs.get("error"), ValueError):
        return "The request could not be sent. Check the AWS credentials for a line break."
    return type(error).__name__


@cache
def _lambda(function_name: str, process_id: int) -> Any:
    """A client must not cross a fork, so each process has its own."""
    # boto3 itself ignores AWS_REGION, and the region in an ARN.
    region = os.getenv("AWS_DEFAULT_REGION") or os.getenv("AWS_REGION") or None
    if function_name.startswith("arn:"):
        region = function_name.split(":")[3]
    config = Config(connect_timeout=2, read_timeout=5, retries={"total_max_attempts": 2})
    return boto3.client("lambda", region, config=config)


_start_locks: dict[int, Any] = {}
# boto3 takes locks of its own to make a client and to get credentials. A fork waits until it has done
# so, because those locks would stay taken in the worker.
_boto3_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    release = _boto3_lock.release
    os.register_at_fork(before=_boto3_lock.acquire, after_in_parent=release, after_in_child=release)
