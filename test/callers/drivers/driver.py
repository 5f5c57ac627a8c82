import os
import queue
import signal
import sys
import threading
import time

import requests
from boto3_caller import doordash

CLOCK = os.environ["CLOCK_FILE"]
started_at = time.time()


def sleep(seconds):
    # botocore pauses for a fraction of a second before its retry.
    with open(CLOCK, "a") as clock:
        clock.write("." * int(seconds))


time.time = lambda: started_at + os.path.getsize(CLOCK)
time.sleep = sleep


def post(label, url):
    try:
        send = lambda headers: requests.post(url, json={"order": 1}, headers=headers)
        result = doordash.with_headers(send).status_code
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
                for_the_main_thread.put((label, url))
            else:
                threading.Thread(target=post, args=(label, url)).start()
    os._exit(0)


for_the_main_thread = queue.Queue()
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=read_commands).start()
while True:
    post(*for_the_main_thread.get())
