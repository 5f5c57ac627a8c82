// The example is in this namespace, so it finds TimeProvider and Task here before .NET's own.
using System.Net.Http.Json;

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

        async void Post(string url, int patienceMs)
        {
            try
            {
                using var patience = new CancellationTokenSource(patienceMs);
                Console.WriteLine((int)(await http.PostAsJsonAsync(url, new { order = 1 }, patience.Token)).StatusCode);
            }
            catch (Exception error)
            {
                Console.WriteLine(error.ToString().ReplaceLineEndings(" "));
            }
        }
        while (Console.ReadLine()?.Split(' ') is [var url, var calls, var patienceMs])
        {
            for (var n = 0; n < int.Parse(calls); n++) ThreadPool.QueueUserWorkItem(_ => Post(url, int.Parse(patienceMs)));
        }
    }
}
