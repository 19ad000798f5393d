// One self-contained page: the chart library is inlined, and a content policy forbids every request.
import fs from "node:fs";
import { createRequire } from "node:module";
import { escapeUnprintable } from "../../runtime/wording.js";

/** Text that is safe to put in a page as it is. Only `html` makes it. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join("");
  return escapeUnprintable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template whose every insertion is escaped, unless it is markup itself. */
export function html(pieces: TemplateStringsArray, ...insertions: Content[]): Markup {
  return new Markup(String.raw({ raw: pieces }, ...insertions.map(render)));
}

export interface Chart {
  readonly title: string;
  readonly xLabel: string;
  readonly x: number[];
  /** Names for the x values, which then stand at equal distances. */
  readonly xNames?: string[];
  readonly series: { label: string; values: (number | null)[] }[];
  /** An x value to draw a line at. */
  readonly mark?: number;
}

export function chart(data: Chart): Markup {
  return html`<figure data-chart="${JSON.stringify(data)}"><figcaption>${data.title}</figcaption></figure>`;
}

export interface Bar {
  readonly label: string;
  readonly value: number;
  readonly interval?: readonly number[];
  readonly isBest?: boolean;
}

/** Bars from zero, of which one of length `longest` would fill the width. */
export function bars(title: string, rows: Bar[], longest: number): Markup {
  const percent = (value: number): string => `${((100 * value) / (longest || 1)).toFixed(1)}%`;
  const drawn = rows.map(({ label, value, interval, isBest }) => {
    const whisker = interval
      ? html`<u style="left: ${percent(interval[0])}; width: ${percent(interval[1] - interval[0])}"></u>`
      : "";
    return html`<span>${label}</span
      ><span class="bar"><i class="${isBest ? "winner" : ""}" style="width: ${percent(value)}"></i>${whisker}</span
      ><span>${value.toFixed(4)}</span>`;
  });
  return html`<figure>
    <figcaption>${title}</figcaption>
    <div class="bars">${drawn}</div>
  </figure>`;
}

export function facts(entries: [name: string, value: Content][]): Markup {
  return html`<dl>
    ${entries.map(
      ([name, value]) =>
        html`<dt>${name}</dt>
          <dd>${value}</dd>`,
    )}
  </dl>`;
}

export function table(head: string[], rows: string[][], bestRow: number): Markup {
  const body = rows.map(
    (row, index) =>
      html`<tr class="${index === bestRow ? "best" : ""}">
        ${row.map((cell) => html`<td>${cell}</td>`)}
      </tr>`,
  );
  return html`<div class="wide">
    <table>
      <thead>
        <tr>
          ${head.map((name) => html`<th>${name}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${body}
      </tbody>
    </table>
  </div>`;
}

const POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'";

const STYLE = `
  body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff }
  body { max-width: 1020px; margin: 2rem auto; padding: 0 1rem }
  h1 { font-size: 1.5rem; overflow-wrap: anywhere }
  h2 { font-size: 1.15rem; margin-top: 2rem }
  dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2rem 1.5rem }
  dt { color: #5b6675 }
  dd { margin: 0; overflow-wrap: anywhere }
  figure { display: inline-block; width: 490px; max-width: 100%; margin: 0 1rem 1.5rem 0; vertical-align: top }
  figcaption { font-weight: 600 }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums }
  .wide :is(th, td) { padding: 0.15rem 0.8rem; text-align: right; border-bottom: 1px solid #e3e7ed }
  .wide { overflow-x: auto }
  .bars { display: grid; grid-template-columns: auto 1fr auto; gap: 0.2rem 0.6rem; font-variant-numeric: tabular-nums }
  .bar { position: relative }
  .bar i { position: absolute; top: 15%; height: 70%; background: #b4bcc8 }
  .bar .winner { background: #0072b2 }
  .bar u { position: absolute; top: 46%; height: 2px; background: #1c2430 }
  .sample { display: inline-grid; grid-template-columns: 1fr 1fr; width: 320px; max-width: 100%; vertical-align: top }
  .sample { overflow-wrap: anywhere }
  .sample h3 { grid-column: span 2; font-size: 1rem; margin-bottom: 0.3rem }
  .sample :is(ul, ol) { margin: 0; padding-left: 1.8rem }
  @media (max-width: 540px) {
    figure { display: block; margin-right: 0 }
    .wide :is(th, td) { padding: 0.15rem 0.3rem; font-size: 12px }
  }
  .best { background: #e3f2e6; font-weight: 600 }`;

const DRAW_CHARTS = `
  const colours = ["#0072b2", "#d55e00", "#8a94a3"];
  const short = (value) => (value === null ? "" : String(Number(value.toPrecision(5))));
  const inLegend = (_, value) => short(value);
  for (const figure of document.querySelectorAll("[data-chart]")) {
    const { xLabel, x, xNames, series, mark } = JSON.parse(figure.dataset.chart);
    const name = (value) => (xNames ? xNames[value] : value) ?? "";
    const drawMark = ({ ctx, bbox, valToPos }) => {
      if (mark === undefined) return;
      ctx.fillStyle = "#00915a66";
      ctx.fillRect(valToPos(mark, "x", true) - 1, bbox.top, 3, bbox.height);
    };
    const options = {
      width: figure.clientWidth,
      height: 280,
      scales: { x: { time: false, range: [x[0] - 0.3, x.at(-1) + 0.3] } },
      axes: [
        { label: xLabel, incrs: [1, 2, 5, 10, 20, 50, 100, 1e3, 1e4, 1e5], values: (_, ticks) => ticks.map(name) },
        { size: 80, values: (_, ticks) => ticks.map(short) },
      ],
      series: [
        { label: xLabel, value: (_, value) => name(value) },
        ...series.map(({ label }, index) => ({ label, stroke: colours[index], width: 2, value: inLegend })),
      ],
      hooks: { draw: [drawMark] },
    };
    new uPlot(options, [x, ...series.map(({ values }) => values)], figure);
  }`;

export async function page(title: string, body: Markup): Promise<string> {
  const load = (file: string): Promise<string> =>
    fs.promises.readFile(createRequire(import.meta.url).resolve(`uplot/dist/${file}`), "utf8");
  const [script, style] = await Promise.all([load("uPlot.iife.min.js"), load("uPlot.min.css")]);
  return [
    '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="${POLICY}">`,
    render(html`<title>${title}</title>`),
    `<style>${style}${STYLE}</style>`,
    render(
      html`<h1>${title}</h1>
        ${body}`,
    ),
    `<script>${script}</script>\n<script>${DRAW_CHARTS}</script>\n</html>\n`,
  ].join("\n");
}
