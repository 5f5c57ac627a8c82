// Calls to DoorDash with a token from the token function. Needs .NET 8 or later.
// Share one DoorDashAuth among all tasks, and give its handler only to a client that calls DoorDash.
//
// These lines need the package AWSSDK.Lambda, and were never run:
//
// var lambda = new AmazonLambdaClient(new AmazonLambdaConfig { MaxErrorRetry = 1 });
// services.AddSingleton(new DoorDashAuth(async (payload, cancel) =>
// {
//     var request = new InvokeRequest { FunctionName = "doordash-jwt-sandbox", Payload = payload };
//     return (await lambda.InvokeAsync(request, cancel)).Payload;
// }));
// services.AddTransient<DoorDashHandler>();
// services.AddHttpClient("DoorDash", http => http.Timeout = TimeSpan.FromSeconds(30))
//     .AddHttpMessageHandler<DoorDashHandler>();

using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace DoorDash;

/// <summary>Adds the token to each request, and repeats a request once after a 401.</summary>
public sealed class DoorDashHandler(DoorDashAuth auth) : DelegatingHandler
{
    protected override async Task<HttpResponseMessage> SendAsync(
        HttpRequestMessage request, CancellationToken cancel)
    {
        Token token = await auth.TokenAsync().WaitAsync(cancel);
        // A stream could not be sent a second time.
        if (request.Content is not null) await request.Content.LoadIntoBufferAsync().WaitAsync(cancel);
        Uri? address = request.RequestUri;
        HttpResponseMessage response = await SendWithAsync(token, request, cancel);

        // Rule 3: after a redirect, the first address may have acted on the request.
        bool redirected = !ReferenceEquals(address, request.RequestUri);
        if (response.StatusCode != HttpStatusCode.Unauthorized || redirected) return response;
        if (await auth.ReplaceAsync(token).WaitAsync(cancel) is not Token better) return response;
        response.Dispose();
        return await SendWithAsync(better, request, cancel);
    }

    private Task<HttpResponseMessage> SendWithAsync(
        Token token, HttpRequestMessage request, CancellationToken cancel)
    {
        foreach ((string name, string value) in token.Headers)
        {
            request.Headers.Remove(name);
            request.Headers.TryAddWithoutValidation(name, value);
        }
        return base.SendAsync(request, cancel);
    }
}

/// <param name="invoke">Invokes the token function with this JSON, and gives its answer.</param>
public sealed class DoorDashAuth(Func<string, CancellationToken, Task<Stream>> invoke)
{
    // A read of the secret can lag or fail, so a key is dead only after this many reports.
    private const int Reports = 6;
    // How long the function is left alone after a failure, or after a key has proved dead.
    private const int QuietSeconds = 5;

    // Calls share the renewal or search that is under way. It goes on if they are cancelled.
    private readonly object _lock = new();
    private Task<Token>? _renewal;
    private Task<Token?>? _search;
    private volatile Token? _held;
    private DateTimeOffset _quietUntil;

    private static DateTimeOffset Now => TimeProvider.System.GetUtcNow();
    private Token? Unexpired => _held is Token held && Now < held.EndsAt ? held : null;

    // Rule 1: reuses one token for most of its life, and to its end if the renewal fails.
    internal async Task<Token> TokenAsync()
    {
        Task<Token> renewal;
        lock (_lock)
        {
            bool renewing = _renewal is { IsCompleted: false };
            if (Unexpired is Token held && (renewing || Now < held.RenewAt)) return held;
            renewal = _renewal = renewing ? _renewal! : RenewAsync();
        }
        return await renewal;
    }

    private async Task<Token> RenewAsync()
    {
        try
        {
            return await AskAsync(new { });
        }
        catch (Exception) when (Unexpired is Token held)
        {
            // A search may have found a better token in the meantime, and that one stays.
            Token postponed = held with { RenewAt = Now.AddSeconds(QuietSeconds) };
            Interlocked.CompareExchange(ref _held, postponed, held);
            return held;
        }
    }

    // Rule 2: tells the function of the rejection, until there is a token of another key.
    internal async Task<Token?> ReplaceAsync(Token rejected)
    {
        Task<Token?> search;
        lock (_lock)
        {
            if (_held?.Key != rejected.Key) return _held;
            search = _search = _search is { IsCompleted: false } ? _search : SearchAsync(rejected);
        }
        return await search is Token found && found.Key != rejected.Key ? found : null;
    }

    private async Task<Token?> SearchAsync(Token rejected)
    {
        if (Now < _quietUntil) return null;
        for (int report = 0; report < Reports; report++)
        {
            if (report > 0) await Task.Delay(TimeSpan.FromSeconds(1));
            try
            {
                Token token = await AskAsync(new { rejectedKeyId = rejected.Key.Id });
                if (token.Key != rejected.Key) return token;
            }
            catch (Exception)
            {
                // The next report may get through.
            }
        }
        _quietUntil = Now.AddSeconds(QuietSeconds);
        return null;
    }

    private async Task<Token> AskAsync(object request)
    {
        DateTimeOffset askedAt = Now;
        using CancellationTokenSource limit = new(TimeSpan.FromSeconds(6));
        using Stream payload = await invoke(JsonSerializer.Serialize(request), limit.Token);
        JsonNode answer = (await JsonNode.ParseAsync(payload, cancellationToken: limit.Token))!;
        // Invoke succeeds also when the function refuses.
        if (answer["token"] is null)
        {
            throw new HttpRequestException($"{answer["errorType"]}: {answer["errorMessage"]}");
        }
        int life = (int)answer["expiresIn"]! - 1;
        return _held = new Token(
            Key: ((string)answer["keyId"]!, (string?)answer["keyVersion"]),
            Headers: answer["headers"].Deserialize<Dictionary<string, string>>()!,
            RenewAt: askedAt.AddSeconds(0.9 * life),
            EndsAt: askedAt.AddSeconds(life));
    }
}

// The token is only in the dictionary, which ToString does not print.
internal sealed record Token(
    (string Id, string? Version) Key,
    Dictionary<string, string> Headers,
    DateTimeOffset RenewAt,
    DateTimeOffset EndsAt);
