import { expect, test } from "vitest";
import { asText, fixture, seededRandom, workspace } from "../support/index.js";

const { ok, read, run, write } = workspace();
const data = fixture("train.txt");

test.each([
  ["unknown users", () => write("held", "9000 1 1\n9001 2 1\n")],
  ["training pairs", () => data],
])("with only %s under -p, als follows its error, and spectral has nothing to follow", (_name, held) => {
  const { stdout, stderr } = ok("mf-train", "--method als -t 3 --early-stop 5 -p", held(), data, "model");
  expect(stderr.match(/warning: -p holds no new pair/g)).toHaveLength(1);
  expect(stdout).toMatch(/^iter .*va_.* obj\n/);
  expect(run("mf-train", "--method spectral -k 2 -p", held(), data, "model")).toMatchObject({ status: 1 });
});

test("-l2 overrides the scaled objective of an als model or of tuned options", () => {
  ok("mf-train", "--method als -t 2", data, "scaled");
  ok("mf-tune", "--method als -t 2 -v 2 --negatives 4,16 --row-penalty 0.1 --out params", data);
  for (const source of ["--init scaled", "--params params"]) {
    ok("mf-train", `${source} -l2 3`, data, "uniform");
    expect(read("uniform")).toMatch(/"l2":\[3,3\]/);
    expect(read("uniform")).not.toContain("rowPenalty");
  }
});

test("a resume file from another grid is pointed out", () => {
  const flags = "--method als -t 2 -v 2 --resume journal";
  ok("mf-tune", `${flags} -a 0.1,0.2 --costp-l2 3`, data);
  expect(ok("mf-tune", `${flags} --negatives 4,16 --row-penalty 0.1`, data).stderr).toMatch(/none of the trials/);
  expect(ok("mf-tune", `${flags} -a 0.1,0.4 --costp-l2 3`, data).stderr).not.toMatch(/none of the trials/);
});

test("held spectral rows cannot take another scaling", () => {
  ok("mf-train", "--method spectral -k 4 --item-scaling 0.3", data, "spectral");
  const { status, stderr } = run("mf-train", "--init spectral --item-scaling 0.7", write("few", "1 1\n1 2\n"), "next");
  expect([status, stderr]).toEqual([2, expect.stringContaining("another --item-scaling changes every row")]);
});

test("a user whom the model lacks gets no reasons, and --popularity warns of negative scores", () => {
  ok("mf-train", "--method spectral -k 4", data, "spectral");
  const flags = `--users ${write("who", "9000\n")} --exclude ${write("seen", "9000 1\n9000 2\n")}`;
  expect(JSON.parse(ok("mf-recommend", `${flags} --explain --top 2 --format jsonl spectral`).stdout).because).toEqual([
    [],
    [],
  ]);
  const warnings = (top) =>
    ok("mf-recommend", `--quiet --popularity -0.2 --similar items --top ${top} spectral /dev/null`).stderr;
  expect([warnings(1), warnings(1000)]).toEqual(["", expect.stringContaining("works the other way")]);
});

test("an export replaces rounded factors of a high rank, but no matrix of ratings", () => {
  const { below } = seededRandom(1);
  const pairs = Array.from({ length: 9000 }, () => [below(400), below(400), 1]);
  const flags = "--method spectral -k 256 --user-scaling 0.3 --item-scaling 0.4 --taper 0 --tilt 0";
  for (const seed of [1, 2]) {
    ok("mf-train", `${flags} --seed ${seed}`, write("pairs", asText(pairs.slice(seed * 100))), "high");
    ok("mf-export", "high");
  }
  const line = () => Array.from({ length: 300 }, () => (below(11) / 2).toFixed(1)).join(" ");
  const matrix = `${Array.from({ length: 20 }, line).join("\n")}\n`;
  expect(run("mf-export", "-p", write("matrix.txt", matrix), "high").status).not.toBe(0);
  expect(read("matrix.txt")).toBe(matrix);
});
