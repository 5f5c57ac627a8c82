import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, readFileSync } from "node:fs";

const WANTED = "test/interop/requirements.txt";
const INSTALLED = ".venv/requirements.txt";

/** Installs the outside tools into .venv, unless it has them. */
export function setup() {
  if (existsSync(INSTALLED) && readFileSync(INSTALLED).equals(readFileSync(WANTED))) return;
  console.error("Installing the Python tools into .venv.");
  execFileSync("python3", ["-m", "venv", ".venv"], { stdio: "inherit" });
  execFileSync(
    ".venv/bin/python",
    ["-m", "pip", "install", "--quiet", "--no-cache-dir", "-r", WANTED],
    {
      stdio: "inherit",
    },
  );
  copyFileSync(WANTED, INSTALLED);
}
