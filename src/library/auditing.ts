import { audit as runChecks } from "../audit/audit.js";
import { AUDIT_OPTIONS } from "../audit/check.js";
import { READ_OPTIONS } from "../data/options.js";
import { pick } from "../runtime/options.js";
import { argument, call, DATA, FEATURE_TABLES, toSource } from "./call.js";
import { fromHandle, MODEL } from "./model-handle.js";
import type { AuditOptions, AuditReport, Data, Model } from "./types.js";

const AUDIT = {
  ...AUDIT_OPTIONS,
  ...READ_OPTIONS,
  holdout: argument(DATA),
  previous: argument(MODEL),
  userFeatures: FEATURE_TABLES.userFeatures,
};

/** Tries to recover the ratings in `data` from a model that was trained on them, as mf-audit does. */
export function audit(data: Data, model: Model | string, options: AuditOptions = {}): Promise<AuditReport> {
  return call(options, AUDIT, async (values, context) => {
    const request = {
      data: toSource(data),
      model: await fromHandle(model, context),
      previous: values.previous ? await fromHandle(values.previous, context) : undefined,
      holdout: values.holdout,
      userFeatures: values.userFeatures,
      reading: pick(READ_OPTIONS, values),
      options: pick(AUDIT_OPTIONS, values),
    };
    return runChecks(request, context);
  });
}
