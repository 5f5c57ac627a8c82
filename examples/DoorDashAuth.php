<?php

// Calls to DoorDash with a token from the function URL. Needs PHP 8.2, and curl 7.86 or later.
// Workers share the token through APCu. Without APCu, each request asks for its own.
//
// $doordash = new DoorDash\DoorDashAuth($tokenUrl, 'us-east-1');
// ['status' => $status, 'body' => $body] = $doordash->send('POST', $url, $delivery);
//
// With Guzzle or Laravel, add the middleware:
//
// $stack = GuzzleHttp\HandlerStack::create();
// $stack->push($doordash->middleware());
// $guzzle = new GuzzleHttp\Client(['handler' => $stack, 'timeout' => 30]);
// Http::withMiddleware($doordash->middleware())->post($url, $delivery);
//
// With Symfony or WordPress, use withHeaders. Turn off redirects, which it cannot see, and the reuse of
// connections, on which libcurl may send a POST twice. WordPress needs only 'redirection' => 0.
//
// $response = $doordash->withHeaders(fn (array $headers) => $symfony->request('POST', $url, [
//     'json' => $delivery, 'headers' => $headers, 'max_redirects' => 0,
//     'extra' => ['curl' => [CURLOPT_FRESH_CONNECT => true]],
// ]));
//
// After a NoTokenException, nothing was sent. After another RuntimeException, DoorDash may have acted.
//
// The AWS keys come from $_ENV or the environment, which PHP-FPM empties unless it has clear_env = no.
// On ECS, EKS or EC2, take them from aws/aws-sdk-php. On ECS and EKS, the SDK needs clear_env = no too.
// These lines were never run:
//
// $provider = Aws\Credentials\CredentialProvider::defaultProvider();
// $credentials = fn (): array => $provider()->wait()->toArray();
// $doordash = new DoorDash\DoorDashAuth($tokenUrl, 'us-east-1', credentials: $credentials);

declare(strict_types=1);

namespace DoorDash;

use Closure;
use Exception;
use GuzzleHttp\Promise\PromiseInterface;
use GuzzleHttp\Psr7\Utils;
use Illuminate\Http\Client\Response as LaravelResponse;
use InvalidArgumentException;
use Psr\Http\Message\RequestInterface;
use Psr\Http\Message\ResponseInterface;
use RuntimeException;
use SensitiveParameter;

final class NoTokenException extends RuntimeException
{
}

final class DoorDashAuth
{
    // A read of the secret can lag or fail, so a key is dead only after this many reports.
    private const REPORTS = 6;
    // A search starts no report later than this, so that a silent function cannot hold a worker.
    private const SEARCH_SECONDS = 10;
    // The shortest pause between failed renewals of a valid token, and between searches for a dead key.
    private const QUIET_SECONDS = 5;
    // A lock outlasts one request to the function and a pause. Then it lapses, as its worker may be dead.
    private const LOCK_SECONDS = 8;

    private readonly ?Closure $credentials;
    /** @var array<string, mixed> Stands in for APCu. */
    private array $memory = [];

    /** @param (callable(): array{key: string, secret: string, token?: ?string})|null $credentials */
    public function __construct(
        private readonly string $url,
        private readonly string $region,
        ?callable $credentials = null,
    ) {
        $this->credentials = $credentials ? $credentials(...) : null;
    }

    /**
     * Sends a request, and repeats it once after a 401. It follows no redirect.
     *
     * @param array<mixed>|object|null $json
     * @param array<string, string> $headers More headers, by name. The token's own win.
     * @return array{status: int, body: string}
     */
    public function send(
        string $method,
        string $url,
        array|object|null $json = null,
        #[SensitiveParameter] array $headers = [],
    ): array {
        $options = [CURLOPT_CUSTOMREQUEST => $method, CURLOPT_TIMEOUT => 30];
        // Without a body, curl sends no Content-Length, and some proxies then refuse a write.
        if ($json !== null || in_array($method, ['POST', 'PUT', 'PATCH'], true)) {
            $options[CURLOPT_POSTFIELDS] = $json === null ? '' : json_encode($json, JSON_THROW_ON_ERROR);
        }
        $token = $this->token();
        $response = self::curl($url, $token['headers'] + $headers, $options);
        $better = $this->tokenForARepeat($response['status'], $token);
        return $better ? self::curl($url, $better['headers'] + $headers, $options) : $response;
    }

    /**
     * A Guzzle middleware. It adds the token for these origins only, and repeats a request once after a 401.
     *
     * @param list<string> $origins
     */
    public function middleware(array $origins = ['https://openapi.doordash.com']): Closure
    {
        return fn (callable $next): Closure => function (RequestInterface $request, array $options) use ($next, $origins): PromiseInterface {
            $origin = "{$request->getUri()->getScheme()}://{$request->getUri()->getAuthority()}";
            return in_array($origin, $origins, true) ? $this->sendThrough($next, $request, $options) : $next($request, $options);
        };
    }

    /** @param array<string, mixed> $options */
    private function sendThrough(callable $next, RequestInterface $request, array $options): PromiseInterface
    {
        // libcurl sends a write again when a connection that it has reused drops. Streams do not use libcurl.
        if (!in_array($request->getMethod(), ['GET', 'HEAD'], true) && empty($options['stream'])) {
            $options['curl'][CURLOPT_FRESH_CONNECT] = true;
        }
        $send = fn (#[SensitiveParameter] array $token): PromiseInterface =>
            $next(Utils::modifyRequest($request, ['set_headers' => $token['headers']]), $options);
        // After a redirect, the first address may have acted on the request.
        $wasRedirected = isset($options['__redirect_count']);
        // A second answer would be written over the first one, whose end would stay.
        $sinkIsAStream = isset($options['sink']) && !is_string($options['sink']);
        $mayRepeat = !$wasRedirected && !$sinkIsAStream && $request->getBody()->isSeekable();
        $token = $this->token();
        return $send($token)->then(function (ResponseInterface $response) use ($send, $token, $mayRepeat): object {
            $better = $this->tokenForARepeat($response->getStatusCode(), $token);
            return $better && $mayRepeat ? $send($better) : $response;
        });
    }

    /**
     * Runs $call, which makes one request. Repeats it once after a 401, returned or thrown.
     *
     * @template T
     * @param callable(array<string, string>): T $call
     * @return T
     */
    public function withHeaders(#[SensitiveParameter] callable $call): mixed
    {
        $token = $this->token();
        try {
            $result = $call($token['headers']);
        } catch (Exception $error) {
            $response = is_callable([$error, 'getResponse']) ? $error->getResponse() : $error->response ?? null;
            $better = $this->tokenForARepeat(self::statusOf($response), $token) ?? throw $error;
            return $call($better['headers']);
        }
        if ($result instanceof PromiseInterface) {
            $result->cancel();
            throw new InvalidArgumentException('withHeaders cannot see the 401 of a promise. Use middleware().');
        }
        $better = $this->tokenForARepeat(self::statusOf($result), $token);
        return $better ? $call($better['headers']) : $result;
    }

    private static function statusOf(#[SensitiveParameter] mixed $response): mixed
    {
        if (is_array($response)) {
            // WordPress's result.
            return is_array($response['response'] ?? null) ? $response['response']['code'] ?? null : null;
        }
        $response = $response instanceof LaravelResponse ? $response->toPsrResponse() : $response;
        return is_object($response) && method_exists($response, 'getStatusCode') ? $response->getStatusCode() : null;
    }

    /**
     * Rule 3: only a 401 shows that DoorDash has not acted on the request.
     *
     * @param array<string, mixed> $sent
     * @return array<string, mixed>|null
     */
    private function tokenForARepeat(mixed $status, #[SensitiveParameter] array $sent): ?array
    {
        return $status === 401 ? $this->replace($sent) : null;
    }

    /**
     * Rule 1: renews a token at half its life, and uses it to its end while renewals fail.
     *
     * @return array<string, mixed>
     */
    private function token(): array
    {
        $since = microtime(true);
        return $this->share('renewal', $this->renew(...), function () use ($since): ?array {
            $fresh = $this->fresh();
            // A worker that has waited for a renewal shares its failure.
            if (!$fresh && $this->load('failedAt') > $since) {
                throw new NoTokenException($this->load('failure'));
            }
            return $fresh;
        });
    }

    /** @return array<string, mixed>|null */
    private function fresh(): ?array
    {
        $held = $this->load('held');
        $dueAt = $held ? min(max($held['renewAt'], $this->load('pausedUntil')), $held['endsAt']) : 0;
        return microtime(true) < $dueAt ? $held : null;
    }

    /** @return array<string, mixed> */
    private function renew(bool $mayRetry = true): array
    {
        // Other workers go on with the held token in the meantime.
        $this->save('pausedUntil', microtime(true) + self::LOCK_SECONDS);
        try {
            return $this->ask('renewal', []);
        } catch (RuntimeException $error) {
            $lifeLeft = ($this->load('held')['endsAt'] ?? 0) - microtime(true);
            $this->save('pausedUntil', microtime(true) + max($lifeLeft / 4, self::QUIET_SECONDS));
            if ($fresh = $this->fresh()) {
                return $fresh;
            }
            // As the AWS SDKs do, it tries once more after a 429, a 5xx or a broken connection.
            if ($mayRetry && !in_array($error->getCode(), [400, 403, 404], true)) {
                sleep(1);
                return $this->renew(mayRetry: false);
            }
            $this->save('failure', $error->getMessage());
            $this->save('failedAt', microtime(true));
            throw new NoTokenException($error->getMessage(), previous: $error);
        }
    }

    /**
     * Rule 2: tells the function of the rejection, until there is a token of another key.
     *
     * @param array<string, mixed> $rejected
     * @return array<string, mixed>|null
     */
    private function replace(#[SensitiveParameter] array $rejected): ?array
    {
        $better = function () use ($rejected): ?array {
            $held = $this->load('held') ?? $rejected;
            return $held['key'] === $rejected['key'] ? null : $held;
        };
        return $this->share('search', fn (): ?array => $this->search($rejected['keyId'], $better), $better);
    }

    /** @return array<string, mixed>|null */
    private function search(string $rejectedKeyId, #[SensitiveParameter] Closure $better): ?array
    {
        if (microtime(true) < $this->load('quietUntil')) {
            return null;
        }
        $deadline = microtime(true) + self::SEARCH_SECONDS;
        for ($report = 0; $report < self::REPORTS && microtime(true) + 1 < $deadline; $report++) {
            sleep($report > 0 ? 1 : 0);
            try {
                $this->ask('search', ['rejectedKeyId' => $rejectedKeyId]);
            } catch (RuntimeException) {
                // The next report may get through.
            }
            if ($token = $better()) {
                return $token;
            }
        }
        $this->save('quietUntil', microtime(true) + self::QUIET_SECONDS);
        return null;
    }

    /**
     * Asks the function for a token, and extends the lock for as long as that may take.
     *
     * @param array<string, string> $request
     * @return array<string, mixed>
     */
    private function ask(string $lock, array $request): array
    {
        $aws = $this->awsKeys();
        $this->save($lock, time(), self::LOCK_SECONDS);
        $askedAt = microtime(true);
        $keyBefore = $this->load('held')['key'] ?? null;
        $session = array_filter(['X-Amz-Security-Token' => $aws['token'] ?? null]);
        ['status' => $status, 'body' => $body] = self::curl($this->url, $session, [
            CURLOPT_AWS_SIGV4 => "aws:amz:{$this->region}:lambda",
            CURLOPT_USERPWD => "{$aws['key']}:{$aws['secret']}",
            CURLOPT_POSTFIELDS => json_encode((object) $request),
            CURLOPT_TIMEOUT => 6,
        ]);
        $answer = json_decode($body, true);
        if (!isset($answer['token'], $answer['keyVersion'])) {
            // Lambda's own message about a signature can quote the session token, so it is left out.
            $cause = isset($answer['code']) ? "{$answer['code']}: {$answer['message']}" : 'No token.';
            $advice = match ($status) {
                200 => ' Deploy the function from version 0.2.0 or later.',
                403 => $this->regionAdvice(),
                default => '',
            };
            throw new RuntimeException("$cause (HTTP $status from the token function)$advice", $status);
        }
        // If the key changed while this answer was on its way, the answer may be of the old key.
        $held = $this->load('held');
        if ($held && $held['key'] !== $keyBefore) {
            return $held;
        }
        $life = $answer['expiresIn'] - 1;
        $key = [$answer['keyId'], $answer['keyVersion']];
        $times = ['renewAt' => $askedAt + $life / 2, 'endsAt' => $askedAt + $life];
        $token = [...$answer, ...$times, 'key' => $key];
        $this->save('held', $token);
        return $token;
    }

    /** Lambda answers a signature for the wrong region as it does a missing grant. */
    private function regionAdvice(): string
    {
        $region = preg_match('/\.lambda-url\.([a-z\d-]+)\./', $this->url, $match) ? $match[1] : $this->region;
        return $region === $this->region ? '' : " The URL is in $region, but \$region is {$this->region}. Pass $region.";
    }

    /** @return array<string, mixed> */
    private function awsKeys(): array
    {
        // Dotenv libraries fill only $_ENV.
        $variable = getenv('AWS_ACCESS_KEY_ID') ? getenv(...) : fn (string $name): mixed => $_ENV[$name] ?? null;
        try {
            $aws = $this->credentials ? ($this->credentials)() : [
                'key' => $variable('AWS_ACCESS_KEY_ID'),
                'secret' => $variable('AWS_SECRET_ACCESS_KEY'),
                'token' => $variable('AWS_SESSION_TOKEN'),
            ];
        } catch (Exception $error) {
            throw new RuntimeException($error->getMessage(), previous: $error);
        }
        if (empty($aws['key']) || empty($aws['secret'])) {
            // The code is Lambda's answer to such a request, which is not tried again.
            throw new RuntimeException('AWS credentials are missing. They come from AWS_ACCESS_KEY_ID and '
                . 'AWS_SECRET_ACCESS_KEY, which PHP-FPM clears by default. On ECS, EKS or EC2, pass credentials:.', 403);
        }
        return $aws;
    }

    /**
     * @param array<string, string> $headers
     * @param array<int, mixed> $options
     * @return array{status: int, body: string}
     */
    private static function curl(
        string $url,
        #[SensitiveParameter] array $headers,
        #[SensitiveParameter] array $options,
    ): array {
        $lines = [];
        foreach ($headers + ['Content-Type' => 'application/json'] as $name => $value) {
            if (is_int($name) || strpbrk("$name$value", "\r\n")) {
                throw new InvalidArgumentException('Give headers by name, and without line breaks.');
            }
            $lines[strtolower($name)] ??= "$name: $value";
        }
        $curl = curl_init($url);
        curl_setopt_array($curl, $options + [
            CURLOPT_HTTPHEADER => $lines,
            CURLOPT_CONNECTTIMEOUT => 2,
            CURLOPT_RETURNTRANSFER => true,
        ]);
        $body = curl_exec($curl);
        if ($body === false) {
            throw new RuntimeException(curl_error($curl));
        }
        return ['status' => curl_getinfo($curl, CURLINFO_RESPONSE_CODE), 'body' => $body];
    }

    /**
     * One worker at a time does the work. The others wait, until it is their turn or there is a result.
     *
     * @return array<string, mixed>|null
     */
    private function share(
        string $lock,
        #[SensitiveParameter] Closure $work,
        #[SensitiveParameter] Closure $result,
    ): ?array {
        $entry = "doordash {$this->url} $lock";
        while (!$token = $result()) {
            if (!self::hasApcu() || apcu_add($entry, time(), self::LOCK_SECONDS) || self::hasLapsed($entry)) {
                try {
                    return $result() ?? $work();
                } finally {
                    self::hasApcu() && apcu_delete($entry);
                }
            }
            usleep(20_000);
        }
        return $token;
    }

    /** A lock that APCu could not store, or does not end under apc.use_request_time, holds no one up. */
    private static function hasLapsed(string $entry): bool
    {
        return time() - (int) apcu_fetch($entry) > self::LOCK_SECONDS + 1;
    }

    private function load(string $name): mixed
    {
        $value = self::hasApcu() ? apcu_fetch("doordash {$this->url} $name") : false;
        return $value ?: $this->memory[$name] ?? null;
    }

    private function save(string $name, #[SensitiveParameter] mixed $value, int $seconds = 0): void
    {
        $this->memory[$name] = $value;
        if (self::hasApcu()) {
            apcu_store("doordash {$this->url} $name", $value, $seconds);
        }
    }

    private static function hasApcu(): bool
    {
        return function_exists('apcu_enabled') && apcu_enabled();
    }
}
