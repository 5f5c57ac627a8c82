// Calls to DoorDash with a token from the token function. Share one DoorDashAuth among all threads.
// Needs software.amazon.awssdk:lambda 2.28.1 and com.fasterxml.jackson.core:jackson-databind 2.15,
// or later. On EKS, add software.amazon.awssdk:sts, or the pod falls back on its node's role.
//
// val doordash = DoorDashAuth("doordash-jwt-sandbox")
// val response = doordash.withHeaders { headers ->
//     val request = HttpRequest.newBuilder(url).timeout(Duration.ofSeconds(30)).POST(delivery)
//     request.header("Content-Type", "application/json")
//     headers.forEach(request::header)
//     http.send(request.build(), BodyHandlers.ofString())
// }
package doordash

import com.fasterxml.jackson.databind.JsonNode
import com.fasterxml.jackson.databind.ObjectMapper
import java.net.http.HttpResponse
import java.time.Duration
import java.util.concurrent.ExecutionException
import java.util.concurrent.FutureTask
import kotlin.concurrent.thread
import software.amazon.awssdk.core.SdkBytes
import software.amazon.awssdk.services.lambda.LambdaClient

// A read of the secret can lag or fail, so a key is dead only after this many reports.
private const val REPORTS: Int = 6
// A search starts no report later than this, so that a silent function cannot hold a thread.
private const val SEARCH_MILLIS: Long = 10_000
// The shortest pause between failed renewals of a valid token, and between searches for a dead key.
private const val QUIET_MILLIS: Long = 5000

class DoorDashAuth(private val functionName: String) {
    private val json: ObjectMapper = ObjectMapper()
    private val lambda: LambdaClient =
        LambdaClient.builder()
            .overrideConfiguration { config ->
                config.apiCallTimeout(Duration.ofSeconds(6)).retryStrategy { it.maxAttempts(2) }
            }
            .build()
    private val renewal: SharedWork<Token> = SharedWork()
    private val search: SharedWork<Unit> = SharedWork()
    private val lock: Any = Any()
    @Volatile private var held: Token? = null
    @Volatile private var pausedUntil: Long = 0
    @Volatile private var quietUntil: Long = 0

    /** Runs `call`, which sends one request with these headers. Repeats it once after a 401. */
    fun <T> withHeaders(call: (Map<String, String>) -> HttpResponse<T>): HttpResponse<T> =
        withHeaders({ it.statusCode() }, { it.previousResponse().isPresent }, call)

    /** For any library. With OkHttp: `withHeaders({ it.code }, { it.priorResponse != null }) { … }` */
    fun <R> withHeaders(
        status: (R) -> Int,
        redirected: (R) -> Boolean,
        call: (Map<String, String>) -> R,
    ): R {
        val token = token()
        val response = call(token.headers)
        val better = if (status(response) == 401) replace(token) else null
        // Rule 3: after a redirect, the first address may have acted on the request.
        if (better == null || redirected(response)) return response
        (response as? AutoCloseable)?.close()
        return call(better.headers)
    }

    /** Rule 1: renews a token at half its life, and uses it to its end while renewals fail. */
    private fun token(): Token = fresh() ?: renewal.join { fresh() ?: renew() }

    private fun fresh(): Token? =
        held?.takeIf { now() < minOf(maxOf(it.renewAt, pausedUntil), it.endsAt) }

    private fun renew(): Token {
        // Other threads go on with the held token in the meantime.
        pausedUntil = Long.MAX_VALUE
        try {
            return ask(emptyMap()).also { pausedUntil = 0 }
        } catch (error: Exception) {
            val lifeLeft = (held?.endsAt ?: 0) - now()
            pausedUntil = now() + maxOf(lifeLeft / 4, QUIET_MILLIS)
            return fresh() ?: throw error
        }
    }

    /** Rule 2: tells the function of the rejection, until there is a token of another key. */
    private fun replace(rejected: Token): Token? {
        fun better(): Token? = held?.takeIf { it.key != rejected.key }
        if (better() != null) return better()
        search.join {
            if (better() != null || now() < quietUntil) return@join
            val deadline = now() + SEARCH_MILLIS
            for (report in 0 until REPORTS) {
                if (report > 0) Thread.sleep(1000)
                runCatching { ask(mapOf("rejectedKeyId" to rejected.keyId)) }
                if (better() != null) return@join
                if (now() + 1000 >= deadline) break
            }
            quietUntil = now() + QUIET_MILLIS
        }
        return better()
    }

    private fun ask(request: Map<String, String>): Token {
        val askedAt = now()
        val keyBefore = held?.key
        val payload = SdkBytes.fromByteArray(json.writeValueAsBytes(request))
        val result = lambda.invoke { it.functionName(functionName).payload(payload) }
        val answer = json.readTree(result.payload().asByteArray())
        // Invoke succeeds also when the function refuses.
        check(result.functionError() == null) {
            "${answer.path("errorType").asText()}: ${answer.path("errorMessage").asText()}"
        }
        val life = (answer.required("expiresIn").asLong() - 1) * 1000
        val token = Token(answer, renewAt = askedAt + life / 2, endsAt = askedAt + life)
        // If the key changed while this answer was on its way, the answer may be of the old key.
        return synchronized(lock) { held?.takeIf { it.key != keyBefore } ?: token.also { held = it } }
    }

    private fun now(): Long = System.currentTimeMillis()
}

// Not a data class, whose toString would put the token into a log.
private class Token(answer: JsonNode, val renewAt: Long, val endsAt: Long) {
    val keyId: String = answer["keyId"].asText()
    val key: Pair<String, String> = keyId to answer["keyVersion"].asText()
    val headers: Map<String, String> =
        answer["headers"].properties().associate { it.key to it.value.asText() }
}

/** Threads that come while the work is running share its result, or its failure. */
private class SharedWork<T> {
    private var task: FutureTask<T>? = null

    fun join(work: () -> T): T {
        val running = synchronized(this) { task?.takeUnless { it.isDone } ?: start(work) }
        try {
            return running.get()
        } catch (failure: ExecutionException) {
            throw failure.cause ?: failure
        }
    }

    // The work has a thread of its own, so that a caller who is interrupted fails alone.
    private fun start(work: () -> T): FutureTask<T> {
        val started = FutureTask(work)
        thread(isDaemon = true, name = "doordash-token", block = started::run)
        task = started
        return started
    }
}
