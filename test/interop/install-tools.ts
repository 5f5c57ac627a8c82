import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, readFileSync } from "node:fs";
import { userInfo } from "node:os";

const WANTED = "test/interop/requirements.txt";
const INSTALLED = ".venv/requirements.txt";

/** Installs the outside tools into .venv, unless it has them. */
export function setup() {
  if (existsSync(INSTALLED) && readFileSync(INSTALLED).equals(readFileSync(WANTED))) return;
  console.error("Installing the Python tools into .venv.");
  execFileSync("python3", ["-m", "venv", ".venv"], { stdio: "inherit" });
  const args = ["-m", "pip", "install", "--quiet", "--no-cache-dir", "-r", WANTED];
  // pip's settings are in the real home folder.
  const env = { ...process.env, HOME: userInfo().homedir };
  execFileSync(".venv/bin/python", args, { stdio: "inherit", env });
  copyFileSync(WANTED, INSTALLED);
}
