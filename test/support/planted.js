// Seeded ratings with a planted low-rank signal, for the fixtures, the tests and the benchmark.

/** A small seeded generator (mulberry32) that owes nothing to the code under test. */
export function seededRandom(seed) {
  let state = seed;
  const uniform = () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal, below: (bound) => Math.floor(uniform() * bound) };
}

/** Draws ids with a long tail: popularity falls off as 1 / (rank + size / 50), and the ranks are shuffled. */
function longTailed(size, random) {
  const ids = Int32Array.from({ length: size }, (_, id) => id);
  for (let last = size - 1; last > 0; last--) {
    const other = random.below(last + 1);
    [ids[last], ids[other]] = [ids[other], ids[last]];
  }
  return () => ids[Math.floor((size / 50) * (51 ** random.uniform() - 1))];
}

/** Yields [user, item, value] in random order. Values are half stars from 0.5 to 5: biases, tastes and noise. */
export function* plantedRatings({ users, items, count, seed, rank = 4, noise = 0.4, distinct = false }) {
  const random = seededRandom(seed);
  const table = (length, spread) => Float32Array.from({ length }, () => spread * random.normal());
  const tasteSpread = Math.sqrt(0.7 / Math.sqrt(rank));
  const [userBias, itemBias] = [table(users, 0.35), table(items, 0.35)];
  const [tastes, traits] = [table(users * rank, tasteSpread), table(items * rank, tasteSpread)];
  const [nextUser, nextItem] = [longTailed(users, random), longTailed(items, random)];
  const seen = new Set();
  for (let made = 0; made < count;) {
    const [user, item] = [nextUser(), nextItem()];
    if (distinct && seen.size === seen.add(user * items + item).size) continue;
    let value = 3.3 + userBias[user] + itemBias[item] + noise * random.normal();
    for (let factor = 0; factor < rank; factor++) value += tastes[user * rank + factor] * traits[item * rank + factor];
    yield [user, item, Math.min(5, Math.max(0.5, Math.round(2 * value) / 2))];
    made++;
  }
}

/**
 * Yields [user, item, time] in the order of time. Users and items each belong to the group `id % groups`, and a user
 * mostly chooses from their own. With `drift`, they move on to the next group after that share of the period.
 */
export function* plantedClicks({ users, items, count, seed, groups = 4, loyalty = 0.9, drift = 1 }) {
  const random = seededRandom(seed);
  const seen = new Set();
  while (seen.size < count) {
    const user = random.below(users);
    const own = user + Number(seen.size >= drift * count);
    const group = (random.uniform() < loyalty ? own : random.below(groups)) % groups;
    const item = group + groups * Math.floor(random.uniform() ** 1.5 * Math.floor(items / groups));
    if (seen.size < seen.add(user * items + item).size) yield [user, item, 1_700_000_000 + 1000 * seen.size];
  }
}

/**
 * Items whose factors follow their features: a shelf, two tags and a price, with a little of their own. Returns the
 * items' records, and ratings as [user, item, value].
 */
export function plantedCatalogue({ users, items, count, seed, rank = 4, tags = 20, own = 0.15, noise = 0.3 }) {
  const random = seededRandom(seed);
  const vectors = (size, spread) =>
    Array.from({ length: size }, () => Float32Array.from({ length: rank + 1 }, () => spread * random.normal()));
  const [tastes, ofShelf, ofTag, [ofPrice]] = [
    vectors(users, 1 / Math.sqrt(rank)),
    vectors(8, 0.5),
    vectors(tags, 0.35),
    vectors(1, 0.5),
  ];
  const traits = vectors(items, own);
  const records = traits.map((trait, item) => {
    const [shelf, first, second, price] = [random.below(8), random.below(tags), random.below(tags), random.uniform()];
    trait.forEach(
      (_, at) => (trait[at] += ofShelf[shelf][at] + ofTag[first][at] + ofTag[second][at] + (price - 0.5) * ofPrice[at]),
    );
    return { id: item, shelf: `shelf${shelf}`, tags: `t${first}|t${second}`, price: Math.round(1000 * price) / 10 };
  });
  const ratings = Array.from({ length: count }, () => {
    const [user, item] = [random.below(users), random.below(items)];
    let value = 3 + traits[item][rank] / 2 + noise * random.normal();
    for (let at = 0; at < rank; at++) value += tastes[user][at] * traits[item][at];
    return [user, item, Math.round(100 * value) / 100];
  });
  return { records, ratings };
}
