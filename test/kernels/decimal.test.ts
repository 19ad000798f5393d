import fc from "fast-check";
import { expect, test } from "vitest";
import { NumberFormatter } from "../../dist/model/number-text.js";
import { Heap } from "../../dist/runtime/heap.js";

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

test("a model's factors are read to the nearest float, with any number of digits", () => {
  const heap = new Heap();
  const [text, heads, factors, stop] = [1024, 64, 64, 4].map((bytes) => heap.allocate(bytes));
  const numbers = fc.array(fc.stringMatching(/^-?\d{1,2}(\.\d{0,13})?(e-0\d)?$/), { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(numbers, fc.constantFrom(" \n", "\n", " \r\n"), (written, ending) => {
      const length = heap.bytes(text, 1024).write(`p0 T ${written.join(" ")}${ending}`);
      expect(heap.kernels.parseModelRows(text, text + length, 4, heads, factors, stop)).toBe(1);
      expect([...heap.floats(factors, 4)]).toEqual(written.map(Number).map(Math.fround));
    }),
    { seed: 1, numRuns: 5000 },
  );
});
