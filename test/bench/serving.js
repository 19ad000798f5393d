// node serving.js MODEL EXCLUDE: times single lists, and watches the memory. Prints one JSON object.
import { monitorEventLoopDelay } from "node:perf_hooks";
import { loadModel, openRecommender } from "../../dist/index.js";
import { median } from "./measure.js";

const [path, exclude] = process.argv.slice(2);
const recommender = await openRecommender(path, { exclude });
const model = await loadModel(path);
const [users, items] = [model.users.ids(), model.items.ids()];
const megabytes = () => Math.round(process.memoryUsage.rss() / 1e6);

function secondsOf(call, calls = 2000) {
  const round = () => {
    const start = performance.now();
    for (let number = 0; number < calls; number++) call(number);
    return (performance.now() - start) / 1000 / calls;
  };
  return median(Array.from({ length: 7 }, round));
}

/** What a program would do by itself: each dot product, and an insertion into the best ten. It excludes nothing. */
function plainList(user, matrix, k) {
  const best = [];
  for (let item = 0; item * k < matrix.length; item++) {
    let score = 0;
    for (let factor = 0; factor < k; factor++) score += user[factor] * matrix[item * k + factor];
    if (best.length === 10 && !(score > best[9].score)) continue;
    best.push({ item, score });
    best.sort((a, b) => b.score - a.score).splice(10);
  }
  return best;
}

const userAt = (number) => users[number % users.length];
const forUser = (number) => recommender.forUser(userAt(number));
const matrix = model.items.matrix();
const seconds = {
  forUser: secondsOf(forUser),
  forHistory: secondsOf((number) =>
    recommender.forHistory([1, 7, 31].map((step) => items[(step * number) % items.length])),
  ),
  plain: secondsOf((number) => plainList(model.users.vector(userAt(number)), matrix, model.factors), 200),
};

const overCalls = [megabytes()];
for (let number = 0; number < 1e6; number++) forUser(number);
overCalls.push(megabytes());

const overReloads = [];
const delay = monitorEventLoopDelay({ resolution: 1 });
for (let reloads = 1; reloads <= 100; reloads++) {
  await recommender.reload();
  delay.enable();
  overReloads.push(megabytes());
}
const peaks = [overReloads.slice(0, 20), overReloads.slice(-20)].map((some) => Math.max(...some));
console.log(JSON.stringify({ seconds, overCalls, overReloads: peaks, stall: delay.max / 1e9 }));
