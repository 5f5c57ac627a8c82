<?php

// The example is in this namespace, so it finds these functions before PHP's own.

namespace DoorDash;

require __DIR__ . '/../../../examples/DoorDashAuth.php';

function microtime()
{
    clearstatcache();
    return $_SERVER['REQUEST_TIME'] + filesize(getenv('CLOCK_FILE'));
}

function sleep($seconds)
{
    file_put_contents(getenv('CLOCK_FILE'), str_repeat('.', $seconds), FILE_APPEND);
}

while ($line = fgets(STDIN)) {
    try {
        // A new object for each call, as in a web request.
        $doordash = new DoorDashAuth(getenv('TOKEN_URL'), getenv('AWS_REGION'));
        echo $doordash->send('POST', strtok($line, ' '), ['order' => 1])['status'], "\n";
    } catch (\RuntimeException $error) {
        echo json_encode((string) $error), "\n";
    }
}
