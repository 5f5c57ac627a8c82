// Calls to DoorDash with a token from the token function. Share one DoorDashAuth among all threads.
// Needs software.amazon.awssdk:lambda and com.fasterxml.jackson.core:jackson-databind.
//
// val doordash = DoorDashAuth("doordash-jwt-sandbox")
// val response = doordash.withHeaders { headers ->
//     val request = HttpRequest.newBuilder(url).timeout(Duration.ofSeconds(30)).POST(delivery)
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
import software.amazon.awssdk.core.SdkBytes
import software.amazon.awssdk.services.lambda.LambdaClient

// A read of the secret can lag or fail, so a key is dead only after this many reports.
private const val REPORTS: Int = 6
// How long the function is left alone after a failure, or after a key has proved dead.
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
    @Volatile private var held: Token? = null
    @Volatile private var renewAt: Long = 0
    @Volatile private var quietUntil: Long = 0

    /** Runs `call`, which sends one request with these headers. Repeats it once after a 401. */
    fun <T> withHeaders(call: (Map<String, String>) -> HttpResponse<T>): HttpResponse<T> {
        val token = token()
        val response = call(token.headers)
        val better = if (response.statusCode() == 401) replace(token) else null
        // Rule 3: after a redirect, the first address may have acted on the request.
        return if (better == null || response.previousResponse().isPresent) response
        else call(better.headers)
    }

    /** Rule 1: reuses one token for most of its life, and to its end if the renewal fails. */
    private fun token(): Token = fresh() ?: renewal.join { fresh() ?: renew() }

    private fun fresh(): Token? = held?.takeIf { now() < minOf(renewAt, it.endsAt) }

    private fun renew(): Token {
        // Other threads go on with the held token in the meantime.
        renewAt = Long.MAX_VALUE
        try {
            return ask(emptyMap())
        } catch (error: Exception) {
            renewAt = now() + QUIET_MILLIS
            return fresh() ?: throw error
        }
    }

    /** Rule 2: tells the function of the rejection, until there is a token of another key. */
    private fun replace(rejected: Token): Token? {
        fun better(): Token? = held?.takeIf { it.key != rejected.key }
        search.join {
            if (better() != null || now() < quietUntil) return@join
            repeat(REPORTS) { report ->
                if (report > 0) Thread.sleep(1000)
                runCatching { ask(mapOf("rejectedKeyId" to rejected.keyId)) }
                if (better() != null) return@join
            }
            quietUntil = now() + QUIET_MILLIS
        }
        return better()
    }

    private fun ask(request: Map<String, String>): Token {
        val askedAt = now()
        val payload = SdkBytes.fromByteArray(json.writeValueAsBytes(request))
        val result = lambda.invoke { it.functionName(functionName).payload(payload) }
        val answer = json.readTree(result.payload().asByteArray())
        // Invoke succeeds also when the function refuses.
        check(result.functionError() == null) {
            "${answer.path("errorType").asText()}: ${answer.path("errorMessage").asText()}"
        }
        val life = (answer.required("expiresIn").asLong() - 1) * 1000
        val token = Token(answer, endsAt = askedAt + life)
        held = token
        renewAt = askedAt + life * 9 / 10
        return token
    }

    private fun now(): Long = System.currentTimeMillis()
}

// Not a data class, whose toString would put the token into a log.
private class Token(answer: JsonNode, val endsAt: Long) {
    val keyId: String = answer["keyId"].asText()
    val key: Pair<String, String> = keyId to answer.path("keyVersion").asText()
    val headers: Map<String, String> =
        answer["headers"].properties().associate { it.key to it.value.asText() }
}

/** Threads that come while the work is running share its result, or its failure. */
private class SharedWork<T> {
    private var task: FutureTask<T>? = null

    fun join(work: () -> T): T {
        val running =
            synchronized(this) {
                task?.takeUnless { it.isDone } ?: FutureTask(work).also { task = it }
            }
        running.run() // Does nothing if another thread has begun it.
        try {
            return running.get()
        } catch (failure: ExecutionException) {
            throw failure.cause ?: failure
        }
    }
}
