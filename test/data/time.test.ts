import fc from "fast-check";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { split } from "../../dist/index.js";
import { readTime } from "../../dist/data/time/spelling.js";
import { workspace } from "../support/index.js";

const { write } = workspace();
const NOON = Date.UTC(2024, 0, 31, 12) / 1000;

test.each([
  "1706702400",
  "1706702400000",
  "1706702400000000",
  "1706702400000000000",
  "1.7067024e9",
  "2024-01-31T12:00:00Z",
  "2024-01-31 12:00",
  "2024-01-31T12:00:00.000",
  "2024-01-31 12:00:00 UTC",
  "2024-01-31T14:30:00+02:30",
  "2024-01-31 07:00:00-05",
  "2024-01-31 11:30:00-0030",
  "2024/1/31 12:00 PM",
  "20240131T120000Z",
  "31 January 2024 12:00",
  "Jan 31, 2024 12:00:00",
  "31-Jan-24 12:00",
  "Wed, 31 Jan 2024 12:00:00 GMT",
  "Wed Jan 31 12:00:00 +0000 2024",
])("%s is a time", (text) => expect(readTime(text, {})).toBe(NOON));

test.each(["", "soon", "2024-02-30", "2024-13-01", "2024-01-31 25:00", "May", "03/04/2024", "12:00"])(
  "%j is no time",
  (text) => expect(readTime(text, {})).toBeNaN(),
);

/** The times of the two ratings of a source. */
async function timesIn(contents, options = {}) {
  const data = typeof contents === "string" || Buffer.isBuffer(contents) ? write("data", contents) : contents;
  const { train, test } = await split(data, { by: "time", test: 0.5, ...options });
  return [...train.times, ...test.times];
}

describe("the time is found", () => {
  const [a, b] = [NOON, NOON + 86_400];
  const dates = [a, b].map((time) => new Date(1000 * time));
  const columnData = [
    { name: "created_at", type: "TIMESTAMP", data: dates },
    { name: "user", data: ["x", "y"] },
    { name: "item", data: ["x", "y"] },
  ];
  test.each([
    ["as MovieLens's fourth column", `1::2::3::${a}\n4::5::3::${b}\n`],
    ["by its name", `ts,item,user\n${1000 * a},2,1\n${1000 * b},5,4\n`],
    ["past a duration", `user,item,playtime,review_date\n1,2,70,${a}\n4,5,9,${b}\n`],
    ["in the value's place", "1,2,2024-01-31 12:00\n4,5,2024-02-01 12:00\n"],
    ["in two fields between blanks", "1 2 3 2024-01-31 12:00\n4 5 3 2024-02-01 12:00\n"],
    ["as a compact date", "user,item,date\n1,2,20240131120000\n4,5,20240201120000\n"],
    ["where one date shows the order", "user,item,date\n1,2,31.01.2024 12:00\n4,5,01.02.2024 12:00\n"],
    ["in blocks", "17:\n1,3,2024-01-31 12:00\n18:\n4,5,2024-02-01 12:00\n"],
    ["in JSON Lines", `{"user":1,"item":2,"time":${a}}\n{"user":4,"item":5,"time":"2024-02-01T12:00"}\n`],
    ["in Parquet", Buffer.from(parquetWriteBuffer({ columnData }))],
    ["in arrays", { users: [1, 4], items: [2, 5], times: dates }],
  ])("%s", async (_, contents) => expect(await timesIn(contents)).toEqual([a, b]));

  test("by --time-column, which settles two candidates", async () => {
    const contents = `user,item,start_time,end_time\n1,2,5,${a}\n4,5,6,${b}\n`;
    await expect(timesIn(contents, { columns: [1, 2] })).rejects.toThrow('both "start_time" and "end_time"');
    expect(await timesIn(contents, { columns: [1, 2], timeColumn: "end_time" })).toEqual([a, b]);
  });
});

test("day and month that could be swapped are refused until --date-order settles it", async () => {
  const contents = "user,item,date\n1,2,03/04/2024\n4,5,05/04/2024\n";
  await expect(timesIn(contents)).rejects.toMatchObject({ hint: expect.stringContaining("--date-order") });
  expect((await timesIn(contents, { dateOrder: "dmy" }))[0]).toBe(Date.UTC(2024, 3, 3) / 1000);
  expect((await timesIn(contents, { dateOrder: "mdy" }))[0]).toBe(Date.UTC(2024, 2, 4) / 1000);
});

test("a time that is absent or wrong is an error with its line, where times are used", async () => {
  await expect(timesIn("1,2,3\n4,5,3\n")).rejects.toThrow("--by time needs the time of each rating");
  const contents = `user,item,time\n1,2,${NOON}\n7,7,never\n4,5,${NOON + 1}\n`;
  await expect(timesIn(contents)).rejects.toThrow('data:3: the time "never" is neither');
  expect(await timesIn(contents, { skipBadLines: true })).toEqual([NOON, NOON + 1]);
  expect((await split(write("data", contents), { test: 0.4 })).trainRatings).toBe(2);
});

test("the kernel reads a time as the general path does, or not at all", async () => {
  const pair = (most) => fc.nat(most).map((number) => String(number).padStart(2, "0"));
  const texts = fc
    .tuple(
      fc.integer({ min: 1890, max: 2110 }),
      pair(13),
      pair(32),
      fc.constantFrom("T", " "),
      pair(25),
      pair(61),
      pair(59),
    )
    .map(([y, m, d, t, h, min, s]) => `${y}-${m}-${d}${t}${h}:${min}:${s}`);
  const endings = ["", "Z", ".5", ".123456789Z", "+02:00", ".1234567891"];
  const all = fc.sample(texts, 3000).map((text, at) => (at % 7 === 6 ? text.slice(0, 10) : text + endings[at % 7]));
  const data = write("data", `user,item,time\n${all.map((text, at) => `${at},1,${text}\n`).join("")}`);
  const { train, test } = await split(data, { by: "time", skipBadLines: true });
  const read = new Map([train, test].flatMap(({ users, times }) => users.map((user, at) => [user, times[at]])));
  expect(all.map((_, at) => read.get(at) ?? NaN)).toEqual(all.map((text) => readTime(text, {})));
});

test("a column of dates wins over a duration that is called time, and the year 9999 is the latest", async () => {
  const data = write("data", "user,item,time,event_date\nu,a,1,9999-12-31\nu,b,50,2020-01-01\n");
  expect([...(await split(data, { by: "last", test: 1 })).test.items]).toEqual(["a"]);
});
