import fc from "fast-check";
import { expect, test } from "vitest";
import { NumberFormatter } from "../../dist/model/number-text.js";

const formatter = new NumberFormatter();
const format = (value) => formatter.strings(Float32Array.of(value))[0];

test.each([
  [0, "0"],
  [1, "1"],
  [-2.5, "-2.5"],
  [100, "100"],
  [123456.7, "123457"],
  [999999.5, "1e+06"],
  [1234567, "1.23457e+06"],
  [0.0001, "0.0001"],
  [0.000123456789, "0.000123457"],
  [0.00001234, "1.234e-05"],
  [0.9999996, "1"],
  [100000.5, "100000"],
  [3.4e38, "3.4e+38"],
  [1e-45, "1.4013e-45"],
  [Infinity, "inf"],
  [-Infinity, "-inf"],
  [NaN, "NaN"],
])("%s is written as printf's %%g writes it: %s", (value, text) => {
  expect(format(value)).toBe(text);
});

test("any float is written to the nearest six digits", () => {
  fc.assert(
    fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), (value) => {
      // On an exact tie printf takes the even digit, and toPrecision the larger.
      const nearest = Math.abs(Number(value.toPrecision(6)) - value);
      expect(Math.abs(Number(format(value)) - value)).toBeLessThanOrEqual(nearest * (1 + 1e-6));
      expect(format(value)).toMatch(/^-?\d+(\.\d*[1-9])?(e[+-]\d\d)?$/);
    }),
    { seed: 1, numRuns: 5000 },
  );
});
