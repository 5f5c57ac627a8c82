// Each example has a driver, which reads "LABEL URL CALLS WAY" lines, makes that many POSTs at once,
// and prints a line for each: the label, and its status or its error. The line "interrupt" ends the
// call whose way is "interruptible". The driver also swaps the example's clock for CLOCK_FILE, whose
// size is the time in seconds.
import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { setup as installPythonTools } from "../interop/install-tools";
import { PYTHON } from "../interop/tools";
import { codeUnder } from "../stand-ins/manual";
import { outputOf } from "../stand-ins/processes";

const DRIVERS = "test/callers/drivers";
const runs = (command: string, ...args: string[]) => spawnSync(command, args).status === 0;

Object.assign(process.env, {
  PYTHONPATH: resolve("examples"),
  DOTNET_CLI_TELEMETRY_OPTOUT: "1",
  DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: "1",
  DOTNET_SYSTEM_GLOBALIZATION_INVARIANT: "1",
});

export const php = (apcu: boolean) => [
  "php",
  "-d",
  `apc.enable_cli=${Number(apcu)}`,
  `${DRIVERS}/driver.php`,
];

/** The Kotlin driver makes its calls with the lines that the example shows its users. */
function kotlinUsage() {
  const [lines] = readFileSync("examples/DoorDashAuth.kt", "utf8").match(/val response.*?\/\/ }/s);
  return `package doordash
import java.net.http.*
import java.net.http.HttpResponse.BodyHandlers
import java.time.Duration
fun postAsTheFirstLinesShow(url: java.net.URI, delivery: HttpRequest.BodyPublisher): Int {
${lines.replace(/^\/\//gm, "")}
return response.statusCode()
}`;
}

/** And with the manual's lines for a library that throws. */
function kotlinRecipe() {
  const [imports, lines] = codeUnder("docs/function.md", "A library that throws").split(
    /\n\n(.*)/s,
  );
  return `package doordash
${imports}
fun postAsTheManualShows(url: String, delivery: Any): Int {
${lines}
return response.statusCode.value()
}`;
}

/** `build` works in a folder outside the repository, and gives the command that starts the driver. */
export const LANGUAGES = [
  {
    name: "Python",
    needs: "python3",
    installed: runs("python3", "--version"),
    async build() {
      installPythonTools();
      return [PYTHON, "-B", `${DRIVERS}/driver.py`];
    },
  },
  {
    name: "PHP",
    needs: "php with curl, APCu, pcntl, posix, and the HTTP clients of Guzzle, Laravel and Symfony",
    installed:
      ["curl", "apcu", "pcntl", "posix"].every((name) => runs("php", "--ri", name)) &&
      ["GuzzleHttp", "Illuminate/Http", "Symfony/Component/HttpClient"].every((library) =>
        runs("php", "-r", `require '${library}/autoload.php';`),
      ),
    build: async () => php(true),
  },
  {
    name: "Kotlin",
    needs: "mvn and JDK 17 or later",
    installed: runs("mvn", "--version"),
    async build(folder: string) {
      cpSync(DRIVERS, folder, { recursive: true });
      cpSync("examples/DoorDashAuth.kt", join(folder, "DoorDashAuth.kt"));
      writeFileSync(join(folder, "Usage.kt"), kotlinUsage());
      writeFileSync(join(folder, "Recipe.kt"), kotlinRecipe());
      const goals = ["kotlin:compile", "dependency:build-classpath", "-Dmdep.outputFile=jars"];
      // Java ignores HOME, and Kotlin's daemon would write to the real one.
      const options = [
        `-Dmaven.repo.local=${process.env.HOME}/.m2`,
        "-Dkotlin.compiler.daemon=false",
      ];
      await outputOf("mvn", ["--batch-mode", "--quiet", ...options, ...goals], { cwd: folder });
      const classpath = [join(folder, "target/classes"), readFileSync(join(folder, "jars"))];
      return [
        "java",
        "-XX:TieredStopAtLevel=1",
        "-cp",
        classpath.join(delimiter),
        "doordash.DriverKt",
      ];
    },
  },
  {
    name: "C#",
    needs: "dotnet",
    installed: runs("dotnet", "--version"),
    async build(folder: string) {
      cpSync(DRIVERS, folder, { recursive: true });
      cpSync("examples/DoorDashAuth.cs", join(folder, "DoorDashAuth.cs"));
      await outputOf("dotnet", ["build", "--disable-build-servers", "-o", "out"], { cwd: folder });
      return ["dotnet", join(folder, "out/Driver.dll")];
    },
  },
];

export const isInstalled = (language: string) =>
  LANGUAGES.find(({ name }) => name === language).installed;
