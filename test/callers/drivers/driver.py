import os
import sys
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

for line in sys.stdin:
    url = line.split()[0]
    try:
        post = lambda headers: requests.post(url, json={"order": 1}, headers=headers)
        print(doordash.with_headers(post).status_code, flush=True)
    except Exception as error:
        print(repr(error), flush=True)
