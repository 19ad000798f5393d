import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { parquetWriteBuffer } from "hyparquet-writer";
import { describe, expect, test } from "vitest";
import { predict, train } from "../../dist/index.js";
import { asColumns, asText, expectFailure, workspace } from "../support/index.js";
import { lacksPackers, pack, PAIRS, reader, workbook, writeFiles, zip } from "../support/reading.js";

const space = workspace();
const { ok, path, run, write } = space;
const { read, readParts, readPath } = reader(space);
const PACKERS = ["gzip", "zstd", "bzip2", "xz"];
const many = asText(Array.from({ length: 120_000 }, (_, n) => [n, (n * 7919) % 1013, 1 + (n % 5)]));

describe("parts", () => {
  test("are read in name order, each by its own header, without what Spark leaves", async () => {
    const files = {
      "day=2/part-0.csv.gz": gzipSync("item,rating,user\nup,2,bob\n"),
      "day=1/part-0.csv": "user,item,rating\nann,it,1\n",
      "day=1/part-1.csv": "",
      "day=1/part-2.csv": "user,item,rating\n",
      "day=3/rest": "it,3,cat\n",
      "day=1/.part-0.csv.crc": "crc\0",
      "_temporary/part": "x",
      _SUCCESS: "{}",
      "README.txt": "About",
    };
    const expected = [["ann", "it", 1], ["bob", "up", 2], ["cat", "it", 3]]; // prettier-ignore
    expect((await readParts(files)).rows).toEqual(expected);
    expect((await readPath(path("parts/*"))).rows).toEqual(expected);
    expect((await readPath(path("parts/day={1,2}/*.{csv,gz}"))).rows).toEqual(expected.slice(0, 2));
    await expect(readPath(path("parts/*.tsv"))).rejects.toThrow(/no file matches/);
  });

  test.each([
    ["1,2,3\n", "1\t2\t3\n"],
    ["1,2,3\n", "1,2\n"],
    ["1,2,3\n", "1,2,3,4\n"],
    ["1,2,3\n", "item,user,rating\n1,2,3\n"],
    ["1 2 3\n", "0 1 2 3 14\n1 2\n2 15 6 7\n"],
    ["0 1 2 3 14\n1 2\n2 15 6 7\n", "1 2 3\n1 4 5\n"],
    ["user,item,rating\n1,2,3\n", "movieId,title,genres\n1,Up,Drama\n"],
    ["user,item,rating\n1,2,3\n", '{"user":1,"item":2,"rating":3}\n'],
  ])("%j and %j disagree, and both are named", async (a, b) => {
    await expect(readParts({ a, b }, {}, PAIRS)).rejects.toThrow(/disagree: .*parts\/a .*parts\/b\b/);
  });

  test("an error names the part and its own line", async () => {
    await expect(readParts({ a: "1 2 3\n", b: "1 2 3\n1 3 x\n" })).rejects.toThrow(/parts\/b:2: the value "x"/);
  });

  test("the model is named after their folder, and may not become a part", () => {
    writeFiles(path("parts"), { "part-0": "0 0 1\n", "part-1": "1 1 2\n" });
    ok("mf-train", "parts/part-*");
    expect(space.read("parts.model")).toMatch(/^f 0\nm 2\n/);
    expectFailure(run("mf-train", "parts parts/model"), 2, /would be read as a part of parts/);
    expectFailure(run("mf-train", "parts/part-* parts/part-1"), 2, /both an input and an output/);
    ok("mf-train", "parts/part-* parts/model");
  });
});

describe.skipIf(lacksPackers)("containers", () => {
  test.each(PACKERS)("%s: joined members are all read, and damage is an error", async (tool) => {
    const packed = pack(tool, many);
    const padding = Buffer.alloc(tool === "zstd" ? 0 : 512);
    const joined = Buffer.concat([packed, pack(tool, ""), padding, pack(tool, "1 2 3\n"), packed, padding]);
    expect((await read(joined)).ratings.count).toBe(240_001);
    const flipped = Buffer.from(packed).fill(0x55, packed.length >> 1, (packed.length >> 1) + 4);
    for (const damaged of [packed.subarray(0, -5), flipped, Buffer.concat([packed, Buffer.from("1 2 3\n")])]) {
      await expect(read(damaged, { skipBadLines: true })).rejects.toThrow(/damaged|cut short/);
    }
  });

  test("an endless line is refused in each", async () => {
    const line = "7".repeat(2 ** 23);
    for (const packed of [...PACKERS.map((tool) => pack(tool, line)), zip({ line }), workbook([[line]])]) {
      await expect(read(packed)).rejects.toThrow(/longer than the limit/);
    }
  });

  test("a zip archive follows a folder's rules, and its checksums are checked", async () => {
    const files = { "ml/b.gz": gzipSync("2 2 2\n"), "ml/a": "1 1 1\n", "ml/README": "x", "__MACOSX/ml/._a": "\0" };
    expect((await read(zip(files))).rows).toEqual([[1, 1, 1], [2, 2, 2]]); // prettier-ignore
    const stored = zip({ a: "1 1 1\n" }, "-0");
    await expect(read(Buffer.from(stored.toString("latin1").replace("1 1 1", "1 1 2"), "latin1"))).rejects.toThrow(
      /checksum/,
    );
    await expect(read(zip({ a: "1 1 1\n" }, "-P", "secret"))).rejects.toThrow(/has a password/);
  });

  test("a workbook gives its first sheet, with its row numbers, and its dates are no values", async () => {
    const head = ["user", "item", "rating"];
    expect((await read(workbook([head, ["007", 'Tom & "Jerry", 2', 4.5]]))).rows).toEqual([
      ["007", 'Tom & "Jerry", 2', 4.5],
    ]);
    await expect(read(workbook([head, [1, 2, 3], [], [1, 3, "good"]]))).rejects.toThrow(/data:4: the value "good"/);
    await expect(read(workbook([1, 2, 3].map((user) => [user, 1, new Date(0)])))).rejects.toThrow(/1970-01-01/);
  });
});

describe("Parquet", () => {
  const file = (element, data) =>
    Buffer.from(
      parquetWriteBuffer({
        columnData: [
          { name: "user", data },
          { name: "item", data: data.map(() => 1) },
        ],
        schema: [
          { name: "root", num_children: 2 },
          { name: "user", repetition_type: "OPTIONAL", ...element },
          { name: "item", type: "INT32", repetition_type: "REQUIRED" },
        ],
      }),
    );
  const usersOf = async (...column) => (await read(file(...column), {}, PAIRS)).rows.map(([user]) => user);

  test("ids of raw bytes stay distinct, and text among them stays text", async () => {
    const ids = [[0xff], [0xfe], [0, 1], "\\xff", "ann"].map((id) => Uint8Array.from(Buffer.from(id)));
    expect(await usersOf({ type: "BYTE_ARRAY" }, ids)).toEqual(["\\xff", "\\xfe", "\\x0001", "\\x5c786666", "ann"]);
  });

  test.each([{ type: "INT64" }, { type: "FIXED_LEN_BYTE_ARRAY", type_length: 16 }, { type: "BYTE_ARRAY" }])(
    "decimal ids keep all their digits as %j",
    async (stored) => {
      const ids = [9007199254740993n, -120n, 100n, 0n];
      const decimal = { ...stored, converted_type: "DECIMAL", precision: 18, scale: 0 };
      expect(await usersOf(decimal, ids)).toEqual(["9007199254740993", "-120", 100, 0]);
    },
  );

  test("a column of dates is named as such, and a null id is a bad line", async () => {
    await expect(usersOf({ type: "INT32", converted_type: "DATE" }, [new Date(0)])).rejects.toThrow(
      /"user" holds dates, not ids/,
    );
    await expect(usersOf({ type: "BYTE_ARRAY" }, [Uint8Array.of(65), null])).rejects.toThrow(
      /data:2: the user id is empty/,
    );
  });

  test("so is a column of lists", async () => {
    const schema = [
      { name: "root", num_children: 2 },
      { name: "user", type: "INT32", repetition_type: "REQUIRED" },
      { name: "items", repetition_type: "OPTIONAL", converted_type: "LIST", num_children: 1 },
      { name: "list", repetition_type: "REPEATED", num_children: 1 },
      { name: "element", type: "INT32", repetition_type: "OPTIONAL" },
    ];
    const columnData = [
      { name: "user", data: [1] },
      { name: "items", data: [[1, 2]] },
    ];
    await expect(read(Buffer.from(parquetWriteBuffer({ columnData, schema })), {}, PAIRS)).rejects.toThrow(
      /"items" holds lists/,
    );
  });
});

describe.skipIf(lacksPackers)("one set of ratings gives one model", () => {
  const [USERS, ITEMS] = [9, 12];
  const runs = (ratings, side) =>
    ratings.reduce(
      (all, rating) => (all.at(-1)?.[0][side] === rating[side] ? all.at(-1).push(rating) : all.push([rating]), all),
      [],
    );
  const cellsOf = (ratings) =>
    Array.from({ length: ITEMS }, (_, item) => ratings.find((rating) => rating[1] === item)?.[2] ?? "");

  /** Each gives the rows of a table, or the bytes of a file. */
  const LAYOUTS = {
    triplets: (ratings) => [["user", "item", "rating"], ...ratings],
    lists: (ratings) => runs(ratings, 0).map((run) => [run[0][0], ...run.map(([, item]) => item)]),
    wide: (ratings) => [
      ["user", ...Array(ITEMS).keys()],
      ...runs(ratings, 0).map((run) => [run[0][0], ...cellsOf(run)]),
    ],
    blocks: (ratings) =>
      runs(ratings, 1).flatMap((run) => [[`${run[0][1]}:`], ...run.map(([user, , value]) => [user, value])]),
    jsonl: (ratings) => ratings.map(([user, item, rating]) => `${JSON.stringify({ item, rating, user })}\n`).join(""),
    matrixMarket: (ratings) =>
      `%%MatrixMarket matrix coordinate real general\n${USERS} ${ITEMS} ${ratings.length}\n` +
      asText(ratings.map(([user, item, value]) => [user + 1, item + 1, value])),
    parquet: (ratings) =>
      Buffer.from(
        parquetWriteBuffer({
          columnData: Object.entries(asColumns(ratings)).map(([name, data]) => ({ name: name.slice(0, -1), data })),
        }),
      ),
  };
  const bytesOf = (table) => (Array.isArray(table) ? table.map((row) => `${row.join()}\n`).join("") : table);
  const CONTAINERS = {
    plain: bytesOf,
    ...Object.fromEntries(PACKERS.map((tool) => [tool, (table) => pack(tool, bytesOf(table))])),
    zip: (table) => zip({ data: bytesOf(table) }),
    xlsx: (table) => (Array.isArray(table) ? workbook(table) : table),
  };
  const matrices = fc.array(fc.array(fc.nat(8), { minLength: ITEMS, maxLength: ITEMS }), {
    minLength: USERS,
    maxLength: USERS,
  });
  const cases = Object.keys(LAYOUTS).flatMap((layout) =>
    Object.keys(CONTAINERS).map((container) => [layout, container]),
  );

  test.each(cases)("as %s in %s, in any number of parts", async (layout, container) => {
    const property = fc.asyncProperty(
      matrices,
      fc.integer({ min: 1, max: 4 }),
      fc.boolean(),
      async (cells, parts, isZipped) => {
        const ratings = cells.flatMap((row, user) =>
          row.flatMap((value, item) => (value > 5 ? [] : [[user, item, value + 0.5]])),
        );
        const pieces = Array.from({ length: parts }, (_, part) =>
          ratings.filter(([user]) => Math.floor((user * parts) / USERS) === part),
        );
        const files = Object.fromEntries(
          pieces.map((piece, part) => [`part-${part}`, CONTAINERS[container](LAYOUTS[layout](piece))]),
        );
        const source = isZipped ? write("all.zip", zip(files)) : writeFiles(path("all"), files);
        // Lists hold no values, and short ones need the flag.
        const [method, flag] = layout === "lists" ? ["als", { layout }] : ["basic", {}];
        const pairs = asColumns(ratings);
        const [expected, found] = [
          await train(pairs, { method, seed: 1 }),
          await train(source, { method, seed: 1, ...flag }),
        ];
        expect(await predict(found, pairs)).toEqual(await predict(expected, pairs));
      },
    );
    await fc.assert(property, {
      seed: cases.findIndex((pair) => pair.join() === `${layout},${container}`),
      numRuns: 3,
    });
  });
});
