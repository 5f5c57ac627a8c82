import asyncio
import os
import queue
import signal
import sys
import threading
import time

import aiohttp
import httpx
import requests
from boto3_caller import DoorDashAuth

CLOCK = os.environ["CLOCK_FILE"]
started_at = time.time()


def sleep(seconds):
    # botocore pauses for a fraction of a second before its retry.
    with open(CLOCK, "a") as clock:
        clock.write("." * int(seconds))


time.time = lambda: started_at + os.path.getsize(CLOCK)
time.sleep = sleep


doordash = DoorDashAuth("doordash-jwt-sandbox")
ORDER = {"order": 1}
loop = asyncio.new_event_loop()
threading.Thread(target=loop.run_forever).start()
async_client = httpx.AsyncClient(follow_redirects=True)


def send(url, way):
    def with_requests(headers):
        response = requests.post(url, json=ORDER, headers=headers)
        if way.endswith("raising"):
            response.raise_for_status()
        return response

    async def with_httpx(headers):
        response = await async_client.post(url, json=ORDER, headers=headers)
        return response.raise_for_status() if way.endswith("raising") else response

    async def with_aiohttp():
        async def call(headers):
            # The error of a session that raises by itself hides a redirect, so the manual turns them off.
            follows = way != "aiohttp-session"
            async with session.post(url, json=ORDER, headers=headers, allow_redirects=follows) as response:
                if way == "aiohttp-raising":
                    response.raise_for_status()
                return response

        async with aiohttp.ClientSession(raise_for_status=way == "aiohttp-session") as session:
            return await doordash.with_headers_async(call)

    if way.startswith("aiohttp"):
        return asyncio.run_coroutine_threadsafe(with_aiohttp(), loop).result().status
    if way.startswith("async"):
        return asyncio.run_coroutine_threadsafe(doordash.with_headers_async(with_httpx), loop).result().status_code
    return doordash.with_headers(with_requests).status_code


def post(label, url, way):
    try:
        result = send(url, way)
    except BaseException as error:
        result = repr(error)
    os.write(1, f"{label} {result}\n".encode())


def read_commands():
    for line in sys.stdin:
        if line == "interrupt\n":
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            continue
        label, url, calls, way = line.split()
        for _ in range(int(calls)):
            if way == "interruptible":
                for_the_main_thread.put((label, url, way))
            else:
                threading.Thread(target=post, args=(label, url, way)).start()
    os._exit(0)


for_the_main_thread = queue.Queue()
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=read_commands).start()
while True:
    post(*for_the_main_thread.get())
