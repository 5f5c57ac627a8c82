import { readFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import { CREDENTIALS, expectSigned } from "../interop/botocore";
import { setup as installPythonTools } from "../interop/install-tools";
import { startDoorDash } from "../stand-ins/doordash";
import { TOKEN_MARK } from "../stand-ins/keys";
import { outputOf } from "../stand-ins/processes";
import { refusal } from "../stand-ins/secrets-manager";
import { isInstalled, php } from "./languages";
import { NEVER, OK, startWorld } from "./world";

const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };
const { accessKeyId, secretAccessKey, sessionToken } = CREDENTIALS;
const FROM_THE_SDK = `['key' => '${accessKeyId}', 'secret' => '${secretAccessKey}', 'token' => '${sessionToken}', 'expires' => null]`;

const isToTheUrl = ({ action }) => action === "lambda:InvokeFunctionUrl";

/** Runs PHP code that has $url and $doordash. Gives its output, and any exception with its trace. */
async function run({ aws, doordash }, code: string, { credentials = "", env = {} } = {}) {
  const input = `<?php require 'examples/DoorDashAuth.php';
    $url = '${doordash.url}/deliveries';
    $doordash = new DoorDash\\DoorDashAuth('${aws.url}/', 'us-east-1', ${credentials && `credentials: ${credentials}`});
    try { ${code} } catch (Exception $error) {
      echo $error::class, $error instanceof RuntimeException ? ' is a RuntimeException: ' : ': ', $error;
      print_r(array_column($error->getTrace(), 'args'));
    }`;
  const settings = ["zend.exception_ignore_args=0", "display_errors=1", "apc.enable_cli=1"].flatMap(
    (one) => ["-d", one],
  );
  const output = await outputOf("php", settings, { input, env });
  expect(output).not.toContain(TOKEN_MARK);
  return output;
}

describe.skipIf(!isInstalled("PHP"))("the PHP example", () => {
  test("without APCu, each call asks anew, and none fails while containers hold a leaked key", async () => {
    const world = await startWorld(php(false));
    await world.leak();
    world.failingReads = 1;
    for (let call = 0; call < 6; call++) expect(await world.post()).toEqual(OK);
    expect(world.asked.filter(({ rejectedKeyId }) => !rejectedKeyId)).toHaveLength(6);
  });

  test.skipIf(!isInstalled("Python")).each([
    [
      "the environment",
      { env: { AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN: sessionToken } },
    ],
    ["credentials:", { env: NO_KEYS, credentials: `fn () => ${FROM_THE_SDK}` }],
  ])(
    "botocore arrives at the same signatures, with the keys of %s",
    async (_, options) => {
      installPythonTools();
      const world = await startWorld(php(true));
      await world.leak();
      expect(await run(world, "echo $doordash->send('POST', $url)['status'];", options)).toBe(
        "200",
      );
      const calls = world.aws.calls.filter(isToTheUrl);
      expect(calls).toHaveLength(2);
      for (const { headers, input } of calls) {
        await expectSigned(`${world.aws.url}/`, "us-east-1", headers, JSON.stringify(input));
      }
    },
    600_000,
  );

  test("calls credentials: only when it needs a token, and mixes in no key of the environment", async () => {
    const world = await startWorld(php(true));
    const credentials = `function () { echo 'called '; return ['key' => 'k', 'secret' => 's', 'token' => null]; }`;
    const code = "echo 'made '; $doordash->send('GET', $url); $doordash->send('GET', $url);";
    const env = { AWS_SESSION_TOKEN: sessionToken };
    expect(await run(world, code, { credentials, env })).toBe("made called ");
    expect(world.aws.calls.find(isToTheUrl).headers).not.toHaveProperty("x-amz-security-token");
  });

  test.each([
    ["no keys", { env: NO_KEYS }, /credentials are missing.*AWS_ACCESS_KEY_ID.*credentials:/],
    ["half a key", { env: { AWS_SECRET_ACCESS_KEY: "" } }, /credentials are missing/],
    ["a callable that gives none", { credentials: "fn () => []" }, /credentials are missing/],
    [
      "a callable that throws",
      { credentials: "fn () => throw new Exception('No role.')" },
      /No role/,
    ],
  ])("with %s, sends nothing and says why", async (_, options, cause) => {
    const world = await startWorld(php(true));
    const output = await run(world, "$doordash->send('POST', $url);", options);
    expect(output).toMatch(/^DoorDash\\NoTokenException is a RuntimeException/);
    expect(output).toMatch(cause);
    expect([world.asked, world.doordash.requests]).toEqual([[], []]);
  });

  test("can be serialized, as a queued job is", async () => {
    const code = "echo unserialize(serialize($doordash))->send('GET', $url)['status'];";
    expect(await run(await startWorld(php(true)), code)).toBe("200");
  });

  test("finds AWS keys that are only in $_ENV, and mixes in none of the environment's", async () => {
    const world = await startWorld(php(true));
    const code = `$_ENV = ['AWS_ACCESS_KEY_ID' => 'dotenv', 'AWS_SECRET_ACCESS_KEY' => 'dummy'];
      echo $doordash->send('GET', $url)['status'];`;
    const env = { ...NO_KEYS, AWS_SESSION_TOKEN: sessionToken };
    expect(await run(world, code, { env })).toBe("200");
    const { headers } = world.aws.calls.find(isToTheUrl);
    expect(headers.authorization).toMatch(/Credential=dotenv(?!.*security-token)/);
  });

  test("withHeaders heals a 401 in WordPress's result", async () => {
    const world = await startWorld(php(true));
    await world.leak();
    const code = `require 'GuzzleHttp/autoload.php';
      $post = fn ($headers) => (new GuzzleHttp\\Client())->post($url, ['headers' => $headers, 'http_errors' => false]);
      echo $doordash->withHeaders(fn ($headers) => ['response' => ['code' => $post($headers)->getStatusCode()]])['response']['code'];`;
    expect(await run(world, code)).toBe("200");
  });

  const GUZZLE = `require 'GuzzleHttp/autoload.php';
    $stack = GuzzleHttp\\HandlerStack::create();
    $guzzle = new GuzzleHttp\\Client(['handler' => $stack, 'http_errors' => false]);`;
  const WITH_MIDDLEWARE = `${GUZZLE} $stack->push($doordash->middleware([dirname($url)]));`;

  test("withHeaders refuses a promise, whose request then never goes out", async () => {
    const world = await startWorld(php(true));
    const code = `${GUZZLE}
      try { $doordash->withHeaders(fn ($headers) => $guzzle->postAsync($url, ['headers' => $headers])); }
      catch (InvalidArgumentException $error) { echo $error->getMessage(); }
      $guzzle->getAsync($url)->wait();`;
    expect(await run(world, code)).toContain("middleware()");
    expect(world.doordash.requests.map(({ method }) => method)).toEqual(["GET"]);
  });

  describe("middleware()", () => {
    test("brings a pool through a leak, with each POST accepted once", async () => {
      const world = await startWorld(php(true));
      await world.leak();
      const code = `${WITH_MIDDLEWARE}
        $requests = array_map(fn ($n) => new GuzzleHttp\\Psr7\\Request('POST', $url, [], "$n"), range(1, 60));
        foreach (GuzzleHttp\\Pool::batch($guzzle, $requests, ['concurrency' => 16]) as $one) echo $one->getStatusCode();`;
      expect(await run(world, code)).toBe("200".repeat(60));
      const bodies = world.doordash.accepted.map(({ body }) => body);
      expect([bodies.length, new Set(bodies).size]).toEqual([60, 60]);
    });

    test("gives no token to another origin, directly or by a redirect", async () => {
      const world = await startWorld(php(true));
      const other = await startDoorDash();
      world.doordash.intercept = (_, response) =>
        response.writeHead(307, { location: other.url }).end();
      await run(world, `${WITH_MIDDLEWARE} $guzzle->post('${other.url}'); $guzzle->post($url);`);
      expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([
        undefined,
        undefined,
      ]);
      expect(world.asked).toHaveLength(1);
    });

    test("by default gives a token to DoorDash's origin alone, in one header", async () => {
      const code = `${GUZZLE} $stack->push($doordash->middleware());
        $stack->setHandler(function ($request) {
          echo substr(implode(',', $request->getHeader('Authorization')), 0, 6), count($request->getHeader('Authorization')), ' ';
          return GuzzleHttp\\Promise\\Create::promiseFor(new GuzzleHttp\\Psr7\\Response());
        });
        foreach (['https://openapi.doordash.com/a', 'http://openapi.doordash.com', 'https://openapi.doordash.com:8443', 'https://openapi.doordash.com@other.invalid'] as $to) {
          $guzzle->get($to, ['headers' => ['authorization' => 'mine']]);
        }`;
      expect(await run(await startWorld(php(true)), code)).toBe("Bearer1 mine1 mine1 mine1 ");
    });

    test.each([
      ["a file's name", "tempnam(sys_get_temp_dir(), 'sink')", '200 {"delivery_status":"created"}'],
      ["a resource", "tmpfile()", '401 {"code":"authentication_error","message":"No."}'],
      [
        "a stream",
        "GuzzleHttp\\Psr7\\Utils::streamFor('')",
        '401 {"code":"authentication_error","message":"No."}',
      ],
    ])("leaves one whole answer in a sink that is %s, and heals", async (_, sink, answer) => {
      const world = await startWorld(php(true));
      await world.leak();
      const code = `${WITH_MIDDLEWARE} $response = $guzzle->post($url, ['sink' => $sink = ${sink}]);
        echo $response->getStatusCode(), ' ', $response->getBody(), $guzzle->post($url)->getStatusCode();
        is_string($sink) && unlink($sink);`;
      expect(await run(world, code)).toBe(`${answer}200`);
    });

    // Guzzle 8 refuses any curl option on a streamed request.
    test.each([
      ["'GET', $url", "none"],
      ["'GET', $url, ['stream' => true]", "none"],
      ["'POST', $url, ['stream' => true]", "none"],
      ["'POST', $url", "1"],
      ["'POST', $url, ['curl' => [CURLOPT_TCP_NODELAY => true]]", "2"],
    ])("request(%s) heals, with curl options: %s", async (args, count) => {
      const world = await startWorld(php(true));
      await world.leak();
      const code = `${WITH_MIDDLEWARE}
        $stack->push(GuzzleHttp\\Middleware::tap(fn ($_, $options) => print(isset($options['curl']) ? count($options['curl']) : 'none')));
        echo $guzzle->request(${args})->getStatusCode();`;
      expect(await run(world, code)).toBe(`${count}${count}200`);
    });

    test.each([
      ["a file", "fopen('LICENSE', 'r')", "200", 2],
      [
        "a stream that cannot be rewound",
        "new GuzzleHttp\\Psr7\\NoSeekStream(GuzzleHttp\\Psr7\\Utils::streamFor(fopen('LICENSE', 'r')))",
        "401",
        1,
      ],
    ])("sends %s whole, or not again", async (_, body, status, sends) => {
      const world = await startWorld(php(true));
      await world.leak();
      const code = `${WITH_MIDDLEWARE} echo $guzzle->post($url, ['body' => ${body}])->getStatusCode();`;
      expect(await run(world, code)).toBe(status);
      expect(world.doordash.requests.map(({ body }) => body)).toEqual(
        Array(sends).fill(readFileSync("LICENSE", "utf8")),
      );
    });
  });

  test.each([
    [
      "Guzzle's middleware",
      `${WITH_MIDDLEWARE} $post = fn () => $guzzle->post($url, ['json' => [1]]);`,
    ],
    [
      "the first lines' Symfony",
      `require 'Symfony/Component/HttpClient/autoload.php';
      $symfony = Symfony\\Component\\HttpClient\\HttpClient::create();
      $delivery = [1];
      $post = fn () => ${readFileSync("examples/DoorDashAuth.php", "utf8")
        .match(/\$doordash->withHeaders\(fn.*?;/s)[0]
        .replaceAll("//", "")}`,
    ],
  ])("with %s, libcurl sends no POST again after a dropped connection", async (_, setUp) => {
    const world = await startWorld(php(true));
    world.doordash.intercept = (_, response) =>
      world.doordash.requests.length === 2 && response.destroy();
    await run(world, `${setUp} $post(); try { $post(); } catch (Exception) {}`);
    expect(world.doordash.requests).toHaveLength(2);
  });

  test.each([
    ["us-east-1", /^[^\n]*HTTP 403[^\n]*URL is in eu-west-1, but \$region is us-east-1/],
    ["eu-west-1", /^[^\n]*No token. \(HTTP 403 from the token function\)$/],
  ])("a 403 to a request that is signed for %s gives %s", async (region, message) => {
    const world = await startWorld(php(true));
    world.beforeAnswering = () => refusal("AccessDeniedException", 403);
    // curl takes every name under localhost for loopback.
    const address = world.aws.url.replace("127.0.0.1", "abc.lambda-url.eu-west-1.localhost");
    const code = `try { (new DoorDash\\DoorDashAuth('${address}/', '${region}'))->send('GET', $url); }
      catch (DoorDash\\NoTokenException $error) { echo $error->getMessage(); }`;
    expect(await run(world, code)).toMatch(message);
  });

  test.each([
    ["an array", "['status' => 401]"],
    ["nothing", "null"],
    ["an object that takes any call", "new class { function __call($name, $args) { exit(1); } }"],
  ])("withHeaders passes on a result that is %s", async (_, result) => {
    const world = await startWorld(php(true));
    const code = `$result = ${result}; echo (int) ($doordash->withHeaders(fn () => $result) === $result);`;
    expect([await run(world, code), world.asked.length]).toEqual(["1", 1]);
  });

  test("sends nothing after a signal's handler has ended the call", async () => {
    const world = await startWorld(php(true));
    world.beforeAnswering = vi.fn().mockReturnValueOnce(NEVER);
    const code = `pcntl_async_signals(true);
      pcntl_signal(SIGALRM, fn () => throw new Exception('Time is up.'));
      pcntl_alarm(1);
      $doordash->send('POST', $url);`;
    expect(await run(world, code)).toMatch(/^Exception: .*Time is up/s);
    expect(world.doordash.requests).toEqual([]);
  });

  test("finds the new key although APCu is emptied before the 401", async () => {
    const world = await startWorld(php(true));
    await world.leak();
    const code = `eval('namespace DoorDash; function curl_getinfo(...$args) {
        if (\\curl_getinfo(...$args) === 401) apcu_clear_cache();
        return \\curl_getinfo(...$args);
      }');
      $copy = clone $doordash;
      (fn () => $this->token())->call($doordash);
      echo $copy->send('POST', $url)['status'];`;
    expect(await run(world, code)).toBe("200");
  });

  test("takes over a dead worker's lock, also where APCu never ends it", async () => {
    const world = await startWorld(php(true));
    const code = `apcu_store('doordash ${world.aws.url}/ renewal', time() - 10);
      pcntl_alarm(20);
      echo $doordash->send('POST', $url)['status'];`;
    expect(await run(world, code)).toBe("200");
  });

  test("tells a request that was not sent from one that DoorDash may have acted on", async () => {
    const world = await startWorld(php(true));
    const code =
      "$doordash->send('POST', $url, headers: ['MxAuthorization' => strrev('tnahcrem')]);";
    world.beforeAnswering = () => refusal("ServiceException", 502);
    expect(await run(world, code)).toMatch(/^DoorDash\\NoTokenException is a RuntimeException/);
    expect(world.doordash.requests).toEqual([]);

    world.beforeAnswering = undefined;
    world.doordash.intercept = (_, response) => response.destroy();
    const output = await run(world, code);
    expect(output).toMatch(/^RuntimeException is a RuntimeException/);
    expect(output).not.toContain("merchant");
    expect(world.doordash.requests).toHaveLength(1);
  });

  test.each([
    ["'PUT', $url", "0", ""],
    ["'POST', $url", "0", ""],
    ["'PATCH', $url", "0", ""],
    ["'GET', $url", undefined, ""],
    ["'DELETE', $url", undefined, ""],
    ["'POST', $url, new stdClass()", "2", "{}"],
    ["'POST', $url, json: []", "2", "[]"],
  ])("send(%s) has the Content-Length %s and the body '%s'", async (args, length, body) => {
    const world = await startWorld(php(true));
    expect(await run(world, `$doordash->send(${args});`)).toBe("");
    const [{ method, headers, body: sent }] = world.doordash.accepted;
    expect([method, headers["content-length"], sent]).toEqual([args.split("'")[1], length, body]);
  });

  test("sends headers: on the repeat too, and the token's own win in any case", async () => {
    const world = await startWorld(php(true));
    await world.leak();
    const headers = `['Authorization' => 'mine', 'AUTH-VERSION' => 'v1', 'content-type' => 'text/plain', 'X-Order' => '1']`;
    expect(await run(world, `$doordash->send('POST', $url, headers: ${headers});`)).toBe("");
    expect(world.doordash.requests).toHaveLength(2);
    expect(world.doordash.accepted[0].headers).toMatchObject({
      "auth-version": "v2",
      "content-type": "text/plain",
      "x-order": "1",
    });
  });

  test.each([`['X-Order: 1']`, `['X-Order' => "1\\r\\nHost: other"]`])(
    "refuses the headers %s",
    async (headers) => {
      const world = await startWorld(php(true));
      const output = await run(world, `$doordash->send('POST', $url, headers: ${headers});`);
      expect(output).toMatch(/^InvalidArgumentException.*by name/);
      expect(world.doordash.requests).toEqual([]);
    },
  );
});
