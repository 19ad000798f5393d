// Precision, recall, NDCG and MAP of each user's top-K list.
import type { Model } from "../model/model.js";
import { MfError } from "../runtime/errors.js";
import type { TopCriterion } from "./criteria.js";
import type { Evaluation } from "./evaluation.js";
import { listsOf, membersOf, rowsWhere } from "./pairs.js";
import { listAt, topLists } from "./top.js";
import { isTrained, trainedRows, vectorsOf } from "./vectors.js";

export async function measureTopLists(model: Model, criterion: TopCriterion, evaluation: Evaluation): Promise<number> {
  const { test, exclude, pool, heap } = evaluation;
  const positives = listsOf(test, "users", { positiveOnly: model.loss.family === "binary" });
  const users = rowsWhere(
    model.users.rows,
    (row) => membersOf(positives, row).length > 0 && isTrained(model, model.users, row),
  );
  if (users.length === 0) {
    throw new MfError(`there is no ${criterion.label}: the model knows none of the test set's users`);
  }

  const request = {
    queries: { vectors: vectorsOf(model, "users"), rows: users },
    targets: { vectors: vectorsOf(model, "items"), rows: trainedRows(model, "items") },
    top: criterion.top,
    exclusions: exclude ? [{ lists: listsOf(exclude, "users"), rows: users }] : [],
  };
  let total = 0;
  for await (const lists of topLists(request, pool, heap)) {
    for (let index = 0; index < lists.ends.length; index++) {
      const relevant = new Set(membersOf(positives, users[lists.first + index]));
      const hitRanks = [...listAt(lists, index).rows].flatMap((item, place) => (relevant.has(item) ? place + 1 : []));
      total += criterion.ofUser(hitRanks, relevant.size, criterion.top);
    }
  }
  return total / users.length;
}
