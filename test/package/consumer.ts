// A strict TypeScript project's use of the installed library.
import { audit, evaluate, loadModel, MfError, type Model, predict, recommend, saveModel, train, tune } from "mf-train";

const { best } = await tune("train.txt", { factors: [4, 8], learningRate: 0.1, folds: 2, threads: 2 });
const model: Model = await train("train.txt", { ...best.options, onProgress: ({ objective }) => objective.toFixed() });
await saveModel(model, "saved.txt");
const predictions: Float32Array = await predict(await loadModel("saved.txt"), { users: [1, "2"], items: [3, 4n] });
const ndcg: number = await evaluate(model, "test.txt", { criterion: "ndcg@10", exclude: "train.txt" });
const { checks } = await audit("train.txt", model);

let lists = 0;
for await (const { ids } of recommend(model, { top: 3 })) lists += Number(ids.length === 3);
if (predictions.length !== 2 || !(ndcg >= 0) || lists !== 200 || checks.length !== 4) throw new Error("wrong results");

// @ts-expect-error The types refuse a misspelt option, and so does the call.
const refusal: unknown = await train("train.txt", { factor: 4 }).catch((error: unknown) => error);
if (!(refusal instanceof MfError)) throw new Error("a misspelt option was taken");
