<?php

// The example is in this namespace, so it finds these functions before PHP's own.

namespace DoorDash;

const EXAMPLE = __DIR__ . '/../../../examples/DoorDashAuth.php';
require EXAMPLE;
require 'GuzzleHttp/autoload.php';
require 'Illuminate/Http/autoload.php';
require 'Symfony/Component/HttpClient/autoload.php';

function microtime()
{
    clearstatcache();
    return $_SERVER['REQUEST_TIME'] + filesize(getenv('CLOCK_FILE'));
}

function sleep($seconds)
{
    file_put_contents(getenv('CLOCK_FILE'), str_repeat('.', $seconds), FILE_APPEND);
}

function post($url, $way)
{
    try {
        $doordash = new DoorDashAuth(getenv('TOKEN_URL'), getenv('AWS_REGION'));
        $middleware = fn () => $doordash->middleware([dirname($url)]);
        $order = ['order' => 1];
        if (str_starts_with($way, 'Guzzle')) {
            $stack = \GuzzleHttp\HandlerStack::create();
            $stack->push($middleware());
            $guzzle = new \GuzzleHttp\Client(['handler' => $stack, 'http_errors' => $way === 'Guzzle-raising']);
        }
        return match ($way) {
            'Guzzle', 'Guzzle-raising' => $guzzle->post($url, ['json' => $order])->getStatusCode(),
            'Guzzle-promise' => $guzzle->postAsync($url, ['json' => $order])->wait()->getStatusCode(),
            'Laravel' => (new \Illuminate\Http\Client\Factory())->withMiddleware($middleware())->post($url, $order)->status(),
            'Symfony' => postAsTheFirstLinesShow($doordash, \Symfony\Component\HttpClient\HttpClient::create(), $url, $order),
            default => $doordash->send('POST', $url, $order)['status'],
        };
    } catch (\Throwable $error) {
        return json_encode((string) $error);
    }
}

function postAsTheFirstLinesShow($doordash, $symfony, $url, $delivery)
{
    preg_match('~\$response = \$doordash->withHeaders.*?;~s', file_get_contents(EXAMPLE), $lines);
    return (eval('return ' . str_replace('//', '', $lines[0])))->getStatusCode();
}

// Each call is a forked worker with an object of its own, as under PHP-FPM. They share only APCu.
while ($line = fgets(STDIN)) {
    if ($line === "interrupt\n") {
        posix_kill($interruptible['pid'], SIGKILL);
        echo "{$interruptible['label']} Interrupted\n";
        continue;
    }
    [$label, $url, $calls, $way] = explode(' ', trim($line));
    for ($call = 0; $call < $calls; $call++) {
        $pid = pcntl_fork();
        if ($pid === 0) {
            exit("$label " . post($url, $way) . "\n");
        }
        if ($way === 'interruptible') {
            $interruptible = compact('pid', 'label');
        }
    }
}
