import { expect, test } from "vitest";
import { cluster } from "../../dist/index.js";
import { expectClose, expectFailure, mean, modelText, seededRandom, workspace } from "../support/index.js";

const { ok, read, run, write } = workspace();
const random = seededRandom(1);
const centres = Array.from({ length: 12 }, () => Array.from({ length: 6 }, random.normal));
const points = (stretch) =>
  Array.from({ length: 600 }, (_, id) => {
    const length = stretch();
    return centres[id % 12].map((value) => length * (value + 0.05 * random.normal()));
  });
const planted = Array.from({ length: 600 }, (_, id) => id % 12);

test.each([1, 2, 3])("k-means recovers planted clusters from seed %i", async (seed) => {
  const Q = points(() => 1);
  const { assignments, centroids } = await cluster(write("model", modelText([Q[0]], Q)), { clusters: 12, seed });
  expect([...assignments]).toEqual(planted);
  expectClose(
    centroids[3],
    centres[3].map((_, at) => mean(Q.filter((_, id) => id % 12 === 3).map((row) => row[at]))),
    1e-5,
  );
});

test("by cosine, length does not matter", async () => {
  const P = points(() => 0.1 + 5 * random.uniform());
  const model = write("model", modelText(P, [P[0]]));
  const found = async (metric) => [
    ...(await cluster(model, { clusters: 12, side: "users", metric, seed: 1 })).assignments,
  ];
  expect(await found("cosine")).toEqual(planted);
  expect(await found("euclidean")).not.toEqual(planted);
});

test("the command writes assignments and centroids, and warns of a cluster of one", () => {
  write("small", modelText([[1, 1]], [[0, 1], null, [0, 3], [9, 9]])); // prettier-ignore
  expect(ok("mf-export", "--clusters 2 --seed 1 -q groups.csv small").stderr).toMatch(/items: 1 cluster of one/);
  expect(read("groups.csv")).toBe("id,cluster\n0,0\n2,0\n3,1\n");
  expect(read("groups.centroids.csv")).toBe("cluster,size,f1,f2\n0,2,0,2\n1,1,9,9\n");
  expectFailure(run("mf-export", "--clusters 4 -q groups.csv small"), 1, /3 trained items cannot fill 4 clusters/);
  expectFailure(run("mf-export", "--metric cosine small"), 2, /--metric needs --clusters/);
});
