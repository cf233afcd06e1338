// A synthetic log in a folder of its own, and a server on it. INDEXLOG_BIN names the binary.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

const root = resolve(import.meta.dirname, "../..");
const binary = resolve(root, process.env.INDEXLOG_BIN ?? "target/debug/indexlog");

export class Desk {
  folder = mkdtempSync(join(tmpdir(), "indexlog-"));
  options = { cwd: this.folder, env: { ...process.env, INDEXLOG_ACTOR: "maker", INDEXLOG_LOG: "log.db" } };

  /** The README's three stocks and their index. */
  static quickstart() {
    const desk = new Desk();
    cpSync(join(root, "examples/quickstart"), desk.folder, { recursive: true });
    for (const kind of ["instruments", "prices", "actions"]) desk.run("import", kind, `${kind}.csv`);
    desk.run("define", "trio.toml");
    return desk;
  }

  /** The rows of a command's answer. */
  run(...words) {
    return JSON.parse(execFileSync(binary, [...words, "--format", "json"], { ...this.options, stdio: "pipe" }));
  }

  write(name, text) {
    writeFileSync(join(this.folder, name), text);
    return name;
  }

  start(...words) {
    return spawn(binary, words, { ...this.options, stdio: ["pipe", "pipe", "ignore"] });
  }

  /** Runs a command that serves, and returns the console's address. */
  async serve(...words) {
    this.server = this.start(...words, "--listen", "127.0.0.1:0");
    for await (const line of createInterface(this.server.stdout)) {
      const [address] = line.match(/http:\/\/\S+/) ?? [];
      if (address) return address;
    }
    throw new Error("the server did not start");
  }

  /** Returns the server's exit status. */
  async close() {
    this.server.kill("SIGTERM");
    const [status] = await once(this.server, "exit");
    rmSync(this.folder, { recursive: true });
    return status;
  }
}
