// What cron, pipes and accidents do to a run.
import { chmodSync, lstatSync, mkdirSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { asText, expectFailure, plantedRatings, TEST, TRAIN, until, workspace } from "../support/index.js";

const { folder, ok, path, read, run, shell, start, write } = workspace();
const partials = () => readdirSync(folder).filter((name) => name.endsWith(".partial"));

beforeAll(() => void ok("mf-train", "--seed 1", TRAIN, "model"));

describe("a run that is killed while it writes", () => {
  // Two ratings, but a million rows to write.
  const wide = write("wide", "0 0 1\n999999 1 2\n");
  const isWriting = () => partials().some((name) => statSync(path(name), { throwIfNoEntry: false })?.size > 0);

  test.each(["SIGINT", "SIGTERM", "SIGKILL"])("by %s leaves the earlier model whole", async (signal) => {
    write("kept", "earlier");
    const { child, exit } = start("mf-train", ["-k 200 -t 1", wide, "kept"]);
    await until(isWriting);
    child.kill(signal);
    expect(await exit).toMatchObject({ signal, stderr: "" });
    expect(read("kept")).toBe("earlier");
    // Nothing can tidy up after SIGKILL but the next run.
    if (signal === "SIGKILL") ok("mf-train", TRAIN, "kept");
    expect(partials()).toEqual([]);
  });
});

test.each(["SIGINT", "SIGKILL"])("--disk leaves no buffer behind after %s", async (signal) => {
  mkdirSync(path(signal));
  const { child, output, exit } = start("mf-train", ["--disk -t 1000000", TRAIN, "m"], { TMPDIR: path(signal) });
  await until(() => output.stdout.includes("iter"));
  child.kill(signal);
  expect((await exit).signal).toBe(signal);
  expect(readdirSync(path(signal))).toEqual([]);
});

test("a run that waits for its input ends on a signal", async () => {
  const { child, exit } = start("mf-predict", ["- model waiting"]);
  await until(() => partials().length > 0);
  child.kill("SIGTERM");
  expect((await exit).signal).toBe("SIGTERM");
  expect(partials()).toEqual([]);
});

describe("a full device is an error", () => {
  test("for a model, predictions or the table", () => {
    expectFailure(
      run("mf-train", "--quiet", TRAIN, "/dev/full"),
      1,
      /cannot write \/dev\/full: no space left on device/,
    );
    expectFailure(shell(`mf-predict ${TEST} model - > /dev/full`), 1, /cannot write standard output: no space left/);
    expectFailure(shell(`mf-train ${TRAIN} m > /dev/full`), 1, /cannot write standard output: no space left/);
  });

  test("and a file that cannot grow leaves the earlier one whole", () => {
    write("kept", "earlier");
    expectFailure(shell(`ulimit -f 8; mf-train --quiet ${TRAIN} kept`), 1, /cannot write kept: file too large/);
    expectFailure(
      shell(`ulimit -f 8; mf-train --disk ${TRAIN} kept`),
      1,
      /cannot use the disk buffer .* file too large/,
    );
    expect([read("kept"), partials()]).toEqual(["earlier", []]);
  });

  test("and of several outputs, none is replaced unless all can be", () => {
    write("kept", "earlier");
    expectFailure(run("mf-export", "-p kept -q /dev/full model"), 1, /no space left/);
    expect(read("kept")).toBe("earlier");
  });
});

test.each([
  ["missing/model", 1, /cannot write missing\/model: no such file or directory/],
  [".", 1, /cannot write \.: it is a folder/],
  ["data", 2, /data is both an input and an output/],
  ["alias", 2, /alias is both an input and an output/],
])("the output %s is refused before the work starts", (output, status, message) => {
  write("data", "not even read");
  shell("ln -sf data alias");
  expectFailure(run("mf-train", "data", output), status, message);
});

test("an input that arrives by redirection is not overwritten either", () => {
  write("data", read(TRAIN));
  expectFailure(shell("mf-train - data < data"), 2, /both an input and an output/);
});

test("a symbolic link stays one, and its file keeps its permissions", () => {
  chmodSync(write("private", "earlier"), 0o600);
  symlinkSync("private", path("link"));
  symlinkSync("not-yet", path("dangling"));
  for (const link of ["link", "dangling"]) ok("mf-train", "--seed 1", TRAIN, link);
  expect([read("private"), read("not-yet")]).toEqual([read("model"), read("model")]);
  expect([lstatSync(path("link")).isSymbolicLink(), statSync(path("private")).mode & 0o777]).toEqual([true, 0o600]);
});

test.each([
  ["a named pipe", "mkfifo pipe; cat pipe > got & $train pipe; wait"],
  ["process substitution", "$train >(cat > got); wait $!"],
  ["/dev/stdout, appended to", ": > got; $train /dev/stdout >> got"],
  ["/dev/null", "$train /dev/null && test -c /dev/null && cp model got"],
])("%s works as an output", (_name, line) => {
  expect(shell(`rm -f got; train="mf-train --quiet --seed 1 ${TRAIN}"; ${line}`).status).toBe(0);
  expect(read("got")).toBe(read("model"));
});

test("| head ends quietly, and costs a training its log but not its model", () => {
  write("many", asText(plantedRatings({ users: 200, items: 120, count: 200_000, seed: 1 })));
  expect(shell("mf-predict many model - | head -1")).toMatchObject({ status: 0, stderr: "" });
  expect(shell(`mf-train -t 300 ${TRAIN} headed | head -1`)).toMatchObject({ status: 0, stderr: "" });
  expect(read("headed")).toMatch(/#end\n$/);
});
