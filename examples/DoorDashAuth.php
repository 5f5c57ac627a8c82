<?php

// Calls to DoorDash with a token from the function URL. Needs PHP 8.2, and curl 7.75 or later.
// Requests share the token through APCu. Without APCu, each request asks for its own.
//
// $doordash = new DoorDash\DoorDashAuth(getenv('TOKEN_URL'), 'us-east-1');
// ['status' => $status, 'body' => $body] = $doordash->send('POST', $url, $delivery);

declare(strict_types=1);

namespace DoorDash;

use RuntimeException;
use SensitiveParameter;

final class DoorDashAuth
{
    // A read of the secret can lag or fail, so a key is dead only after this many reports.
    private const REPORTS = 6;
    // How long the function is left alone after a failure, or after a key has proved dead.
    private const QUIET_SECONDS = 5;

    /** @var array<string, mixed> Stands in for APCu. */
    private array $memory = [];

    public function __construct(private readonly string $url, private readonly string $region)
    {
    }

    /**
     * Sends a request, and repeats it once after a 401. It follows no redirect.
     *
     * @param array<mixed>|null $json
     * @return array{status: int, body: string}
     */
    public function send(string $method, string $url, ?array $json = null): array
    {
        $options = [CURLOPT_CUSTOMREQUEST => $method, CURLOPT_TIMEOUT => 30];
        if ($json !== null) {
            $options[CURLOPT_POSTFIELDS] = json_encode($json, JSON_THROW_ON_ERROR);
        }
        $token = $this->token();
        $response = self::curl($url, $token['headers'], $options);
        $better = $response['status'] === 401 ? $this->replace($token) : null;
        // Rule 3: only a 401 shows that DoorDash has not acted on the request.
        return $better ? self::curl($url, $better['headers'], $options) : $response;
    }

    /**
     * Rule 1: reuses one token for most of its life, and to its end if the renewal fails.
     *
     * @return array<string, mixed>
     */
    private function token(): array
    {
        $held = $this->load('token');
        if ($held && microtime(true) < min($this->load('renewAt'), $held['endsAt'])) {
            return $held;
        }
        // Other requests go on with the held token in the meantime.
        $this->save('renewAt', microtime(true) + self::QUIET_SECONDS);
        try {
            return $this->ask([]);
        } catch (RuntimeException $error) {
            $this->save('renewAt', microtime(true) + self::QUIET_SECONDS);
            return $held && microtime(true) < $held['endsAt'] ? $held : throw $error;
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
        // Another request may have found the better token already.
        $token = $this->load('token') ?? $rejected;
        if ($token['key'] === $rejected['key'] && microtime(true) < $this->load('quietUntil')) {
            return null;
        }
        for ($report = 0; $token['key'] === $rejected['key']; $report++) {
            if ($report === self::REPORTS) {
                $this->save('quietUntil', microtime(true) + self::QUIET_SECONDS);
                return null;
            }
            sleep($report > 0 ? 1 : 0);
            try {
                $token = $this->ask(['rejectedKeyId' => $rejected['keyId']]);
            } catch (RuntimeException) {
                continue;
            }
        }
        return $token;
    }

    /**
     * @param array<string, string> $request
     * @return array<string, mixed>
     */
    private function ask(array $request): array
    {
        $askedAt = microtime(true);
        // Lambda sets these variables. On ECS or EC2, take the three values from the AWS SDK.
        $session = array_filter(['X-Amz-Security-Token' => getenv('AWS_SESSION_TOKEN')]);
        ['status' => $status, 'body' => $body] = self::curl($this->url, $session, [
            CURLOPT_AWS_SIGV4 => "aws:amz:{$this->region}:lambda",
            CURLOPT_USERPWD => getenv('AWS_ACCESS_KEY_ID') . ':' . getenv('AWS_SECRET_ACCESS_KEY'),
            CURLOPT_POSTFIELDS => json_encode((object) $request),
            CURLOPT_TIMEOUT => 6,
        ]);
        $answer = json_decode($body, true);
        if (!isset($answer['token'])) {
            // Lambda's own message about a signature can quote the session token, so it is left out.
            $cause = isset($answer['code']) ? "{$answer['code']}: {$answer['message']}" : 'No token.';
            throw new RuntimeException("$cause (HTTP $status from the token function)");
        }
        $life = $answer['expiresIn'] - 1;
        $key = [$answer['keyId'], $answer['keyVersion'] ?? null];
        $token = [...$answer, 'key' => $key, 'endsAt' => $askedAt + $life];
        $this->save('token', $token);
        $this->save('renewAt', $askedAt + 0.9 * $life);
        return $token;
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
        $lines = ['Content-Type: application/json'];
        foreach ($headers as $name => $value) {
            $lines[] = "$name: $value";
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

    private function load(string $name): mixed
    {
        $value = self::hasApcu() ? apcu_fetch("doordash {$this->url} $name") : false;
        return $value ?: $this->memory[$name] ?? null;
    }

    private function save(string $name, #[SensitiveParameter] mixed $value): void
    {
        $this->memory[$name] = $value;
        if (self::hasApcu()) {
            apcu_store("doordash {$this->url} $name", $value);
        }
    }

    private static function hasApcu(): bool
    {
        return function_exists('apcu_enabled') && apcu_enabled();
    }
}
