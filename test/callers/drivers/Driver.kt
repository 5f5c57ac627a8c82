// The example is in this package, so it finds System and Thread here before Java's own.
package doordash

import java.io.File
import java.net.URI
import java.net.http.HttpClient
import java.net.http.HttpRequest.BodyPublishers
import kotlin.concurrent.thread
import okhttp3.Headers.Companion.toHeaders
import okhttp3.OkHttpClient
import okhttp3.Request
import okhttp3.RequestBody.Companion.toRequestBody

private val clock = File(java.lang.System.getenv("CLOCK_FILE"))

object System {
    fun currentTimeMillis() = 1_700_000_000_000 + clock.length() * 1000
}

object Thread {
    fun sleep(millis: Long) = clock.appendText(".".repeat(millis.toInt() / 1000))
}

val doordash = DoorDashAuth("doordash-jwt-sandbox")
val http: HttpClient =
    HttpClient.newBuilder()
        .version(HttpClient.Version.HTTP_1_1)
        .followRedirects(HttpClient.Redirect.NORMAL)
        .build()
private val okHttp by lazy { OkHttpClient() }
private const val ORDER = """{"order":1}"""

private fun postWithOkHttp(url: String): Int {
    val response =
        doordash.withHeaders(status = { it.code }, redirected = { it.priorResponse != null }) {
            val request = Request.Builder().url(url).headers(it.toHeaders())
            okHttp.newCall(request.post(ORDER.toRequestBody()).build()).execute()
        }
    return response.use { it.code }
}

fun main() {
    var interruptible: java.lang.Thread? = null
    for (line in generateSequence(::readlnOrNull)) {
        if (line == "interrupt") {
            interruptible?.interrupt()
            continue
        }
        val (label, url, calls, way) = line.split(" ")
        fun post() =
            when (way) {
                "OkHttp" -> postWithOkHttp(url)
                "Spring" -> postAsTheManualShows(url, mapOf("order" to 1))
                else -> postAsTheFirstLinesShow(URI(url), BodyPublishers.ofString(ORDER))
            }
        repeat(calls.toInt()) {
            val caller = thread {
                val result = runCatching(::post).getOrElse { it.toString().replace("\n", " ") }
                println("$label $result")
            }
            if (way == "interruptible") interruptible = caller
        }
    }
}
