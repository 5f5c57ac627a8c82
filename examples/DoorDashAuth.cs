// Calls to DoorDash with a token from the token function. Needs .NET 8 or later.
// Share one DoorDashAuth among all tasks, and give its handler only to a client that calls DoorDash.
//
// These lines need the packages Microsoft.Extensions.Http and AWSSDK.Lambda, and AWSSDK.SecurityToken
// on EKS or with an assumed role. Those that use the AWS SDK were never run.
//
// using Amazon.Lambda;
// using Amazon.Lambda.Model;
// using DoorDash;
// using Microsoft.Extensions.DependencyInjection;
//
// var lambda = new AmazonLambdaClient(new AmazonLambdaConfig { MaxErrorRetry = 1 });
// services.AddSingleton(new DoorDashAuth(async (payload, cancel) =>
// {
//     var request = new InvokeRequest { FunctionName = "doordash-jwt-sandbox", Payload = payload };
//     return (await lambda.InvokeAsync(request, cancel)).Payload;
// }));
// services.AddTransient<DoorDashHandler>();
// services.AddHttpClient("DoorDash", http => http.Timeout = TimeSpan.FromSeconds(30))
//     .AddHttpMessageHandler<DoorDashHandler>()
//     .RedactLoggedHeaders(_ => true); // Without this, .NET 8 logs the token at the Trace level.

using System.Net;
using System.Text.Json.Nodes;

namespace DoorDash;

/// <summary>Adds the token to each request, and repeats a request once after a 401.</summary>
public sealed class DoorDashHandler(DoorDashAuth auth) : DelegatingHandler
{
    // Task.Run leaves the caller's synchronization context, which cannot run anything while it waits.
    protected override HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancel) =>
        Task.Run(() => SendAsync(request, cancel)).GetAwaiter().GetResult();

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
    // A search starts no report later than this, so that a silent function cannot hold a call.
    private const int SearchSeconds = 10;
    // The shortest pause between failed renewals of a valid token, and between searches for a dead key.
    private const int QuietSeconds = 5;

    // Calls share the renewal or search that is under way. It runs on the thread pool, so it goes on
    // when its first caller is cancelled, or that caller's synchronization context is blocked.
    private readonly object _lock = new();
    private Task<Token>? _renewal;
    private Task<Token?>? _search;
    private volatile Token? _held;
    private DateTimeOffset _pausedUntil;
    private DateTimeOffset _quietUntil;

    private static DateTimeOffset Now => TimeProvider.System.GetUtcNow();
    private Token? Unexpired => _held is Token held && Now < held.EndsAt ? held : null;

    // Rule 1: renews a token at half its life, and uses it to its end while renewals fail.
    internal async Task<Token> TokenAsync()
    {
        Task<Token> renewal;
        lock (_lock)
        {
            bool renewing = _renewal is { IsCompleted: false };
            bool paused = renewing || Now < _pausedUntil;
            if (Unexpired is Token held && (paused || Now < held.RenewAt)) return held;
            renewal = _renewal = renewing ? _renewal! : Task.Run(RenewAsync);
        }
        return await renewal;
    }

    private async Task<Token> RenewAsync()
    {
        try
        {
            return await AskAsync([]);
        }
        catch (Exception) when (Unexpired is Token held)
        {
            double lifeLeft = (held.EndsAt - Now).TotalSeconds;
            lock (_lock) _pausedUntil = Now.AddSeconds(Math.Max(lifeLeft / 4, QuietSeconds));
            return held;
        }
    }

    // Rule 2: tells the function of the rejection, until there is a token of another key.
    internal async Task<Token?> ReplaceAsync(Token rejected)
    {
        Task<Token?> search;
        lock (_lock)
        {
            if (BetterThan(rejected) is Token better) return better;
            bool searching = _search is { IsCompleted: false };
            search = _search = searching ? _search! : Task.Run(() => SearchAsync(rejected));
        }
        return await search is Token found && found.Key != rejected.Key ? found : null;
    }

    private Token? BetterThan(Token rejected) => _held is Token held && held.Key != rejected.Key ? held : null;

    private async Task<Token?> SearchAsync(Token rejected)
    {
        if (Now < _quietUntil) return null;
        DateTimeOffset deadline = Now.AddSeconds(SearchSeconds);
        for (int report = 0; report < Reports && Now.AddSeconds(1) < deadline; report++)
        {
            if (report > 0) await Task.Delay(TimeSpan.FromSeconds(1));
            try
            {
                await AskAsync(new() { ["rejectedKeyId"] = rejected.Key.Id });
            }
            catch (Exception)
            {
                // The next report may get through.
            }
            if (BetterThan(rejected) is Token better) return better;
        }
        _quietUntil = Now.AddSeconds(QuietSeconds);
        return null;
    }

    // JsonNode needs no reflection, which a trimmed or AOT build lacks.
    private async Task<Token> AskAsync(JsonObject request)
    {
        DateTimeOffset askedAt = Now;
        Token? before = _held;
        using CancellationTokenSource limit = new(TimeSpan.FromSeconds(6));
        using Stream payload = await invoke(request.ToJsonString(), limit.Token);
        JsonNode answer = (await JsonNode.ParseAsync(payload, cancellationToken: limit.Token))!;
        // Invoke succeeds also when the function refuses.
        if (answer["token"] is null)
        {
            throw new HttpRequestException($"{answer["errorType"]}: {answer["errorMessage"]}");
        }
        int life = (int)answer["expiresIn"]! - 1;
        Token token = new(
            Key: ((string)answer["keyId"]!, (string)answer["keyVersion"]!),
            Headers: answer["headers"]!.AsObject().ToDictionary(header => header.Key, header => (string)header.Value!),
            RenewAt: askedAt.AddSeconds(life / 2.0),
            EndsAt: askedAt.AddSeconds(life));
        // If the key changed while this answer was on its way, the answer may be of the old key.
        lock (_lock) return _held = _held?.Key == before?.Key ? token : _held!;
    }
}

// The token is only in the dictionary, which ToString does not print.
internal sealed record Token(
    (string Id, string Version) Key,
    Dictionary<string, string> Headers,
    DateTimeOffset RenewAt,
    DateTimeOffset EndsAt);
