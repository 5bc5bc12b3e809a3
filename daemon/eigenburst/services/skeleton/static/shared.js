"use strict";
// All text from the daemon goes in through textContent, never as markup.

const byId = (id) => document.getElementById(id);
const say = (id, text) => { byId(id).textContent = text ?? "–"; };
let answeredAt = null;

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const child = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  parent.append(child);
  return child;
}

function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  if (seconds < 7200) return `${(seconds / 60).toFixed(1)} min`;
  return seconds < 172800 ? `${(seconds / 3600).toFixed(1)} h` : `${(seconds / 86400).toFixed(1)} days`;
}

function logTicks(low, high, steps = high / low > 1000 ? [1] : [1, 3]) {
  const ticks = [];
  const stride = Math.ceil(Math.log10(high / low) / 6);
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += stride) {
    for (const step of steps) ticks.push(Number(`${step}e${power}`));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

// Each axis is {low, high, ticks, log, unit}. A step in x over `gap` breaks the line.
function plot(svg, points, x, y, { gap = Infinity, limit = null, left = 44 } = {}) {
  svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect();
  const share = (axis, value) => axis.log
    ? Math.log(Math.max(value, axis.low) / axis.low) / Math.log(axis.high / axis.low)
    : (value - axis.low) / (axis.high - axis.low);
  const right = width - 24, top = 8, bottom = height - 20;
  const across = (value) => left + share(x, value) * (right - left);
  const up = (value) => bottom - share(y, value) * (bottom - top);
  for (const tick of x.ticks) {
    add(svg, "line", { class: "grid", x1: across(tick), x2: across(tick), y1: top, y2: bottom });
    add(svg, "text", { x: across(tick), y: height - 5, "text-anchor": "middle" }, `${x.log && tick < 0.01 ? tick.toExponential(0) : tick} ${x.unit}`);
  }
  for (const tick of y.ticks) {
    add(svg, "line", { class: "grid", x1: left, x2: right, y1: up(tick), y2: up(tick) });
    const label = Math.abs(tick) >= 1e5 ? tick.toExponential(0) : `${tick}`;
    add(svg, "text", { x: left - 5, y: up(tick) + 4, "text-anchor": "end" }, label + (y.unit ?? ""));
  }
  const shown = points.filter(([at]) => at >= x.low && at <= x.high);
  const moves = shown.map(([at, value], i) =>
    `${i && at - shown[i - 1][0] <= gap ? "L" : "M"}${across(at).toFixed(1)} ${up(value).toFixed(1)}`);
  add(svg, "path", { class: "line", d: moves.join("") });
  if (limit !== null) {
    add(svg, "line", { class: "limit", x1: left, x2: right, y1: up(limit), y2: up(limit) });
    add(svg, "text", { class: "limit", x: left + 5, y: up(limit) - 5 }, "threshold");
  }
  return { across, up };
}

function showState(state, words, stale) {
  byId("state").className = state;
  say("state", words);
  document.querySelector("main").classList.toggle("stale", stale);
  document.title = `${state.replace("_", " ")} · eigenburst`;
}

function showCommon(status) {
  const alarms = [];
  if (!status.journal_ok) alarms.push("The journal is failing or was damaged. Triggers are still published.");
  if (!status.config_ok) alarms.push("The last reload failed, so the old settings are in force.");
  if (status.look_back?.problem) alarms.push(`The look-back is not kept in full: ${status.look_back.problem}.`);
  if (status.saving_problem) alarms.push(`Strain is not being saved: ${status.saving_problem}.`);
  byId("alarm").hidden = !alarms.length;
  say("alarm", alarms.join(" "));
  say("version", `eigenburst ${status.version}`);
}

// Each second, fetches the data and gives them to `show`.
async function watch(show) {
  try {
    const reply = await fetch("page.json", { signal: AbortSignal.timeout(3000) });
    const status = await reply.json();
    showCommon(status);
    show(status);
    answeredAt = Date.now();
  } catch {
    const since = answeredAt ? ` for ${duration((Date.now() - answeredAt) / 1000)}` : "";
    showState("unreachable", `Stale: the daemon has not answered${since}. It may not be searching.`, true);
  }
  setTimeout(watch, 1000, show);
}
