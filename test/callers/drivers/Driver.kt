// The example is in this package, so it finds System and Thread here before Java's own.
package doordash

import java.io.File
import java.net.URI
import java.net.http.HttpClient
import java.net.http.HttpRequest
import java.net.http.HttpResponse.BodyHandlers
import kotlin.concurrent.thread

private val clock = File(java.lang.System.getenv("CLOCK_FILE"))

object System {
    fun currentTimeMillis() = 1_700_000_000_000 + clock.length() * 1000
}

object Thread {
    fun sleep(millis: Long) = clock.appendText(".".repeat(millis.toInt() / 1000))
}

fun main() {
    val doordash = DoorDashAuth("doordash-jwt-sandbox")
    val http =
        HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .followRedirects(HttpClient.Redirect.NORMAL)
            .build()
    fun post(url: String) = doordash.withHeaders { headers ->
        val request =
            HttpRequest.newBuilder(URI(url))
                .POST(HttpRequest.BodyPublishers.ofString("""{"order":1}"""))
        headers.forEach(request::header)
        http.send(request.build(), BodyHandlers.ofString())
    }
    for (line in generateSequence(::readlnOrNull)) {
        val (url, calls) = line.split(" ")
        repeat(calls.toInt()) {
            thread {
                println(
                    runCatching { post(url).statusCode() }
                        .getOrElse { it.toString().replace("\n", " ") }
                )
            }
        }
    }
}
