import { seededRandom } from "./planted.js";

/** Users in circles who share a taste and trust five of their own circle. A third have two ratings or fewer. */
export function plantedCircles(seed) {
  const random = seededRandom(seed);
  const [users, items, circles, rank] = [1500, 200, 30, 4];
  const vector = (spread) => Array.from({ length: rank }, () => spread * random.normal());
  const traits = Array.from({ length: items }, () => vector(0.7));
  const circleTastes = Array.from({ length: circles }, () => vector(0.6));
  const [train, coldTest, links] = [[], [], []];
  for (let user = 0; user < users; user++) {
    const taste = vector(0.25).map((own, at) => own + circleTastes[user % circles][at]);
    const rate = () => {
      const item = random.below(items);
      return [user, item, 3 + taste.reduce((sum, value, at) => sum + value * traits[item][at], 0.4 * random.normal())];
    };
    const isCold = random.uniform() < 1 / 3;
    train.push(...Array.from({ length: isCold ? random.below(3) : 30 }, rate));
    if (isCold) coldTest.push(...Array.from({ length: 10 }, rate));
    for (let link = 0; link < 5; link++) {
      links.push([user, (user + circles * (1 + random.below(users / circles - 1))) % users, 1]);
    }
  }
  const shuffled = links.map(([truster]) => [truster, (truster + 1 + random.below(users - 1)) % users, 1]);
  return { train, coldTest, links, shuffled };
}
