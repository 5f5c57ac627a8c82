// The example is in this namespace, so it finds TimeProvider and Task here before .NET's own.
namespace DoorDash;

static class TimeProvider
{
    public static class System
    {
        public static DateTimeOffset GetUtcNow() => DateTimeOffset.UnixEpoch.AddSeconds(new FileInfo(Driver.Clock).Length);
    }
}

static class Task
{
    public static System.Threading.Tasks.Task Delay(TimeSpan time) => File.AppendAllTextAsync(Driver.Clock, new string('.', time.Seconds));

    public static Task<T> Run<T>(Func<Task<T>> work, CancellationToken cancel = default) => System.Threading.Tasks.Task.Run(work, cancel);
}

// A UI thread that is blocked runs nothing that is posted to it.
class BlockedContext : SynchronizationContext
{
    public override void Post(SendOrPostCallback work, object? state) { }
}

static class Driver
{
    public static readonly string Clock = Environment.GetEnvironmentVariable("CLOCK_FILE")!;

    static void Main()
    {
        var lambda = new HttpClient();
        var invocations = Environment.GetEnvironmentVariable("AWS_ENDPOINT_URL") + "/2015-03-31/functions/doordash-jwt-sandbox/invocations";
        var auth = new DoorDashAuth(async (payload, cancel) =>
        {
            var response = await lambda.PostAsync(invocations, new StringContent(payload), cancel);
            return await response.EnsureSuccessStatusCode().Content.ReadAsStreamAsync(cancel);
        });
        var http = new HttpClient(new DoorDashHandler(auth) { InnerHandler = new SocketsHttpHandler() });
        var interruption = new CancellationTokenSource();

        async Task<HttpResponseMessage> Send(string url, string way)
        {
            var request = new HttpRequestMessage(HttpMethod.Post, url) { Content = new StringContent("""{"order":1}""", null, "application/json") };
            if (!way.StartsWith("blocking")) return await http.SendAsync(request, way == "interruptible" ? interruption.Token : default);
            SynchronizationContext.SetSynchronizationContext(new BlockedContext());
            if (way == "blocking-behind-an-async-call") _ = http.GetAsync(url);
            return http.Send(request);
        }
        async void Post(string label, string url, string way)
        {
            try
            {
                Console.WriteLine($"{label} {(int)(await Send(url, way)).StatusCode}");
            }
            catch (Exception error)
            {
                Console.WriteLine($"{label} {error.ToString().ReplaceLineEndings(" ")}");
            }
        }
        while (Console.ReadLine() is string line)
        {
            if (line.Split(' ') is not [var label, var url, var calls, var way]) interruption.Cancel();
            else for (var n = 0; n < int.Parse(calls); n++) ThreadPool.QueueUserWorkItem(_ => Post(label, url, way));
        }
    }
}
