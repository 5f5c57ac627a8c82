// The Python example among signal handlers, and in an event loop.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { setup as installPythonTools } from "../interop/install-tools";
import { PYTHON } from "../interop/tools";
import { execute } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";
import { isInstalled } from "./languages";
import { NEVER, startWorld } from "./world";

/** The containers hold a key that has leaked. The program makes its own calls, so no driver is needed. */
async function afterALeak() {
  const world = await startWorld(["cat"]);
  await world.leak();
  return world;
}

function start(world, code: string, env = {}) {
  const input = `
import asyncio, io, signal, threading, time, aiohttp, httpx, requests
from boto3_caller import DoorDashAuth
doordash = DoorDashAuth("doordash-jwt-sandbox")
signal.alarm(30)
url = "${world.doordash.url}/deliveries"
def post():
    return doordash.with_headers(lambda headers: requests.post(url, headers=headers)).status_code
client = httpx.AsyncClient()
async def post_async():
    return (await doordash.with_headers_async(lambda headers: client.post(url, headers=headers))).status_code
${code}`;
  const running = execute(PYTHON, ["-B", "-"], { input, env });
  onTestFinished(() => void running.child.kill());
  const output = running.then(({ stdout, stderr }) => (stdout + stderr).trim());
  return { output, signal: () => running.child.kill("SIGUSR1") };
}

/** The program gets a signal while it waits for the answer to this request. */
function signalDuring(request: number, world, program) {
  world.beforeAnswering = () => {
    if (world.asked.length !== request) return;
    setTimeout(program.signal, 300);
    return sleep(1000);
  };
}

describe.skipIf(!isInstalled("Python"))("the Python example", () => {
  beforeAll(installPythonTools, 600_000);

  const REQUESTS = [
    ["asks", 1],
    ["searches", 2],
  ];

  test.each(REQUESTS)(
    "a signal handler can call DoorDash while its thread %s",
    async (_, request) => {
      const world = await afterALeak();
      const code = `
signal.signal(signal.SIGUSR1, lambda *_: print("handler", post()))
print("caller", post())`;
      const program = start(world, code);
      signalDuring(request, world, program);
      expect(await program.output).toBe("handler 200\ncaller 200");
    },
  );

  describe.each([
    ["class TimeIsUp(Exception): pass", {}],
    ["class TimeIsUp(RuntimeError): pass", { AWS_RETRY_MODE: "standard" }],
    ["TimeIsUp = TimeoutError", {}],
  ])("with %s and %o", (definition, env) => {
    test.each(REQUESTS)("a handler's exception reaches the caller who %s", async (_, request) => {
      const world = await afterALeak();
      const code = `
${definition}
def end(*_):
    raise TimeIsUp()
signal.signal(signal.SIGUSR1, end)
try:
    print(post())
except TimeIsUp:
    print("ended, and then", post())`;
      const program = start(world, code, env);
      signalDuring(request, world, program);
      expect(await program.output).toBe("ended, and then 200");
    });
  });

  test.each([["[]"], ['{"sent": "an email"}'], ["null"]])(
    "a report that is answered with %s is a failed report, and the search goes on",
    async (body) => {
      const world = await afterALeak();
      world.beforeAnswering = (response) => world.asked.length === 2 && response.end(body) && NEVER;
      expect(await start(world, "print(post())").output).toBe("200");
    },
  );

  test("a callback may give what it has parsed", async () => {
    const code = `print(doordash.with_headers(lambda headers: httpx.post(url, headers=headers).raise_for_status().json()))`;
    expect(await start(await afterALeak(), code).output).toBe("{'delivery_status': 'created'}");
  });

  test("with_headers names with_headers_async when it is given an async client", async () => {
    const code = "doordash.with_headers(lambda headers: client.post(url, headers=headers))";
    expect(await start(await afterALeak(), code).output).toMatch(/TypeError: .*with_headers_async/);
  });

  test("tasks that wait for a search hold up neither the loop nor its threads, and a cancelled one sends nothing", async () => {
    const world = await afterALeak();
    const code = `
async def main():
    signalled = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, signalled.set)
    tasks = [asyncio.create_task(post_async()) for _ in range(40)]
    await signalled.wait()
    for task in tasks[:30]:
        task.cancel()
    await asyncio.to_thread(requests.get, url + "/go-on")
    print(*await asyncio.gather(*tasks[30:]))
asyncio.run(main())`;
    const requests = (count: number) =>
      vi.waitUntil(() => world.doordash.requests.length === count, 10_000);
    world.onTheWayBack = ({ rejectedKeyId }) => rejectedKeyId && requests(41);
    const program = start(world, code);
    await requests(40);
    program.signal();
    expect(await program.output).toBe(Array(10).fill(200).join(" "));
    expect([world.doordash.accepted.length, world.asked.length]).toEqual([10, 2]);
  });

  test.each(["post()", "asyncio.run(post_async())"])(
    "%s goes on with its valid token before a slow renewal ends, and later calls get the new one",
    async (call) => {
      const world = await startWorld(["cat"]);
      // The renewal is answered only once DoorDash has had the call.
      world.beforeAnswering = async () => {
        if (world.asked.length === 1) return;
        await vi.waitUntil(() => world.doordash.accepted.length > 0, 4000);
        world.wait(200);
      };
      const code = `
first = doordash.headers()
now = time.time
time.time = lambda: now() + 200
print(${call})
while doordash.headers() == first:
    time.sleep(0.05)`;
      expect([await start(world, code).output, world.asked.length]).toEqual(["200", 2]);
    },
  );

  describe.each(["post()", "asyncio.run(post_async())"])(
    "after a freeze in a renewal, %s",
    (call) => {
      test.each([
        ["brings a token that has expired", undefined],
        ["fails", refusal("AccessDeniedException", 403)],
      ])("asks once more if that renewal %s", async (_, failure) => {
        const world = await startWorld(["cat"]);
        const thawed = () =>
          vi.waitUntil(() => world.doordash.requests.length > 0, 4000).then(() => sleep(300));
        if (failure)
          world.beforeAnswering = () =>
            world.asked.length === 2 && thawed().then(() => world.wait(600) ?? failure);
        world.onTheWayBack = () => world.asked.length === 2 && thawed().then(() => world.wait(600));
        const code = `
doordash.headers()
now = time.time
time.time = lambda: now() + 200
doordash.headers()
time.time = lambda: now() + 600
requests.get(url + "/thawed")
print(${call})`;
        expect(await start(world, code).output).toBe("200");
        expect([world.doordash.requests.length, world.asked.length]).toEqual([2, 3]);
      });
    },
  );

  const WITH_AIOHTTP = (options: string) => `
async def parts():
    yield b"order"
body, generator = io.BytesIO(b"order"), parts()
async def main():
    async with aiohttp.ClientSession() as session:
        return (await doordash.with_headers_async(lambda headers: session.post(url, headers=headers, ${options}))).status
status = asyncio.run(main())`;
  const WITH_REQUESTS = (options: string) => `
body = io.BytesIO(b"order")
status = doordash.with_headers(lambda headers: requests.post(url, headers=headers, ${options})).status_code`;

  test.each([
    ["aiohttp", "data=body", 401],
    ["aiohttp", "data=generator", 401],
    ["aiohttp", "data={'file': body}", 401],
    ["aiohttp", "json=['order']", 200],
    ["aiohttp", "json=['order'], chunked=True", 200],
    ["aiohttp", "params={'order': 1}", 200],
    ["requests", "files={'file': body}", 401],
    ["requests", "data={'order': 1}", 200],
  ])("%s with %s gets a %i, sends no empty body, and heals", async (library, options, status) => {
    const world = await afterALeak();
    const send = library === "aiohttp" ? WITH_AIOHTTP : WITH_REQUESTS;
    const { output } = start(world, `${send(options)}\nprint(status, post())`);
    expect(await output).toBe(`${status} 200`);
    const sent = world.doordash.requests.slice(0, -1).map(({ path, body }) => path + body);
    expect(sent).toEqual(Array(status === 200 ? 2 : 1).fill(expect.stringContaining("order")));
  });

  test("a request whose Content-Type is bytes is repeated", async () => {
    const code = `send = lambda headers: requests.post(url, headers={**headers, "Content-Type": b"text/plain"})
print(doordash.with_headers(send).status_code)`;
    expect(await start(await afterALeak(), code).output).toBe("200");
  });

  test("aiohttp's error shows no token, and keeps its status and address", async () => {
    const world = await startWorld(["cat"]);
    world.doordash.intercept = (_, response) => response.writeHead(400).end();
    const code = `
try:${WITH_AIOHTTP("raise_for_status=True").replaceAll("\n", "\n  ")}
except aiohttp.ClientResponseError as error:
  print("eyJ" in f"{error!r} {error.args} {vars(error)}", error.status, error.request_info.url.path)`;
    expect(await start(world, code).output).toBe("False 400 /deliveries");
  });

  const FILE = "open('LICENSE', 'rb')";
  const LICENCE = readFileSync("LICENSE", "utf8");

  describe.each([
    ["requests", "requests.post(url, headers=headers, data=body)"],
    ["httpx", "httpx.post(url, headers=headers, content=body)"],
  ])("with %s", (_, request) => {
    test.each([
      ["a file that was opened outside", `body = ${FILE}\nsend = lambda headers: ${request}`],
      ["a file that the callback opens", `send = lambda headers: ${request.replace("body", FILE)}`],
      ["a file that it closes", `def send(headers):\n  with ${FILE} as body: return ${request}`],
      ["a buffer", `body = io.BytesIO(${FILE}.read())\nsend = lambda headers: ${request}`],
    ])("%s goes out whole on the repeat", async (_, definition) => {
      const world = await afterALeak();
      const code = `${definition}\nprint(doordash.with_headers(send).status_code)`;
      expect(await start(world, code).output).toBe("200");
      expect(world.doordash.requests.map(({ body }) => body)).toEqual([LICENCE, LICENCE]);
    });

    test("a generator is not repeated, and the next call has the new key", async () => {
      const world = await afterALeak();
      const code = `body = (part for part in [b"order"])
print(doordash.with_headers(lambda headers: ${request}).status_code, post())`;
      expect(await start(world, code).output).toBe("401 200");
      expect(world.doordash.requests).toHaveLength(2);
    });
  });

  test("a task holds no thread while DoorDash answers", async () => {
    const world = await startWorld(["cat"]);
    const code = `
doordash.headers()
for thread in threading.enumerate()[1:]:
    thread.join()
async def count_threads(headers):
    return threading.active_count()
print(asyncio.run(doordash.with_headers_async(count_threads)))`;
    expect(await start(world, code).output).toBe("1");
  });

  test("threads that each have their own DoorDashAuth share one AWS client", async () => {
    const code = `
import boto3, boto3_caller
made, make = [], boto3.client
boto3.client = lambda *args, **options: made.append(1) or make(*args, **options)
threads = [threading.Thread(target=boto3_caller.DoorDashAuth("doordash-jwt-sandbox").headers) for _ in range(16)]
for step in (threading.Thread.start, threading.Thread.join):
    list(map(step, threads))
print(len(made))`;
    const world = await startWorld(["cat"]);
    expect([await start(world, code).output, world.asked.length]).toEqual(["1", 16]);
  });

  test("500 tasks without a token share a few threads, and the failure of a silent function", async () => {
    const world = await startWorld(["cat"]);
    world.beforeAnswering = () => NEVER;
    const code = `
async def main():
    calls = asyncio.gather(*(post_async() for _ in range(500)), return_exceptions=True)
    await asyncio.sleep(0)
    print(threading.active_count() < 50, {type(error).__name__ for error in await calls})
asyncio.run(main())`;
    expect([await start(world, code).output, world.asked.length]).toEqual([
      "True {'NoTokenError'}",
      2,
    ]);
  });
});
