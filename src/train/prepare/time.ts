// Tells of times that go unused, and of a half-life that does not suit them.
import type { Ratings } from "../../data/ratings.js";
import { periodOf, timesOf } from "../../data/time/ages.js";
import { DAY_SECONDS, formatTime } from "../../data/time/spelling.js";
import type { Notify } from "../../runtime/errors.js";
import { methodOf } from "../methods/index.js";
import type { Settings } from "../settings.js";

export function remarkOnTime(ratings: Ratings, settings: Settings, notify: Notify): void {
  const { options, chooses } = methodOf(settings);
  if (!ratings.stamps && ratings.hasTimes && "halfLife" in options) {
    const flag = chooses ? "--holdout time" : "--half-life";
    notify(`${ratings.name} has times, which are not used; ${flag} makes recent pairs count more`);
  }
  if (!ratings.stamps || settings.halfLife === undefined) return;
  const { first, last } = periodOf(timesOf(ratings));
  const halvings = (last - first) / (settings.halfLife * DAY_SECONDS);
  if (halvings > 0.01 && halvings < 1e5) return;
  const period = `the times run from ${formatTime(first)} to ${formatTime(last)}`;
  notify(
    `${ratings.name}: ${period}, so this --half-life ${halvings > 1 ? "leaves" : "changes"} next to nothing`,
    "warning",
  );
}
