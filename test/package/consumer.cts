// A CommonJS project's use of the installed library.
import { openRecommender, type Recommender } from "mf-train";

void openRecommender("als.txt", { exclude: "train.txt" }).then(async (recommender: Recommender) => {
  await recommender.reload();
  if (recommender.forUser(7, { exclude: new Set([1, 2]) }).ids.length !== 10) throw new Error("a wrong list");
});
