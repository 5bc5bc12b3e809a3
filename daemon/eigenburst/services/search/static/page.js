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

function logTicks(low, high) {
  const ticks = [];
  const steps = high / low > 1000 ? [1] : [1, 3];
  const stride = Math.ceil(Math.log10(high / low) / 6);
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += stride) {
    for (const step of steps) ticks.push(Number(`${step}e${power}`));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

// Each axis is {low, high, ticks, log, unit}. A step in x over `gap` breaks the line.
function plot(svg, points, x, y, { gap = Infinity, limit = null } = {}) {
  svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect();
  const share = (axis, value) => axis.log
    ? Math.log(Math.max(value, axis.low) / axis.low) / Math.log(axis.high / axis.low)
    : (value - axis.low) / (axis.high - axis.low);
  const left = 44, right = width - 24, top = 8, bottom = height - 20;
  const across = (value) => left + share(x, value) * (right - left);
  const up = (value) => bottom - share(y, value) * (bottom - top);
  for (const tick of x.ticks) {
    add(svg, "line", { class: "grid", x1: across(tick), x2: across(tick), y1: top, y2: bottom });
    add(svg, "text", { x: across(tick), y: height - 5, "text-anchor": "middle" }, `${tick} ${x.unit}`);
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
}

function showTrace({ trace, threshold }) {
  const scale = threshold ?? 30;
  const low = scale / 10, high = 1.3 * Math.max(2 * scale, ...trace.map(([, peak]) => peak));
  const ticks = trace.length && trace[0][0] < -60 ? [-120, -90, -60, -30, 0] : [-60, -45, -30, -15, 0];
  plot(byId("trace"), trace, { low: ticks[0], high: 0, ticks, unit: "s" },
    { low, high, log: true, ticks: logTicks(low, high) }, { gap: 0.8, limit: threshold });
}

function showSpectrum({ spectrum }) {
  if (!spectrum.length) return byId("spectrum").replaceChildren();
  const values = spectrum.map(([, asd]) => asd);
  const low = Math.min(...values) / 1.6, high = Math.max(...values) * 1.6;
  const first = spectrum[0][0], last = spectrum.at(-1)[0];
  plot(byId("spectrum"), spectrum, { low: first, high: last, log: true, ticks: logTicks(first, last), unit: "Hz" },
    { low, high, log: true, ticks: logTicks(low, high) });
}

function showTriggers({ triggers }) {
  const list = byId("triggers");
  const key = JSON.stringify([list.clientWidth, triggers.map(({ gps }) => gps)]);
  // Redrawing would undo a selection, and people copy the times from here.
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.replaceChildren();
  if (!triggers.length) add(list, "p", { class: "note" }, "None on record.");
  const cards = triggers.map((trigger) => {
    const card = add(list, "article");
    const title = add(card, "p");
    add(title, "strong", {}, trigger.gps);
    add(title, "span", {}, ` · SNR ${trigger.snr.toFixed(1)} · ${trigger.frequency_hz.toFixed(0)} Hz`);
    for (const flag of trigger.flags) add(title, "span", { class: "flag" }, flag);
    add(card, "p", { class: "note" }, `#${trigger.seq} · in Gaussian noise: ${trigger.far}`);
    add(card, "p", { class: "note" }, `on record: ${trigger.measured_far}`);
    return add(card, "svg", { role: "img", "aria-label": "Whitened strain" });
  });
  triggers.forEach(({ snippet }, index) => {
    if (!snippet) return;
    const points = snippet.samples.map((value, i) => [1000 * (snippet.start_s + i / snippet.rate), value]);
    const peak = Math.max(4, ...snippet.samples.map(Math.abs));
    const tick = Number((0.7 * peak).toPrecision(1));
    plot(cards[index], points, { low: -30, high: 60, ticks: [-30, 0, 30, 60], unit: "ms" },
      { low: -peak, high: peak, ticks: [-tick, 0, tick], unit: " σ" });
  });
}

function showTime({ seconds }) {
  const total = Object.values(seconds).reduce((sum, value) => sum + value, 0);
  const analysed = seconds.analysed ?? 0;
  say("analysed", duration(analysed));
  say("duty", total ? `${(100 * analysed / total).toFixed(1)}% of the time on record` : "");
  const parts = Object.entries(seconds).sort((a, b) => b[1] - a[1]);
  say("reasons", parts.map(([reason, value]) => `${reason.replaceAll("_", " ")}: ${duration(value)}`).join(" · ") || "None yet.");
}

function showState(state, words, stale) {
  byId("state").className = state;
  say("state", words);
  document.querySelector("main").classList.toggle("stale", stale);
  document.title = `${state.replace("_", " ")} · eigenburst`;
}

function show(status) {
  const stale = status.state === "silent";
  showState(status.state, status.words + (stale ? " What is shown below is stale." : ""), stale);
  const alarms = [];
  if (!status.journal_ok) alarms.push("The journal is failing or was damaged. Triggers are still published.");
  if (!status.config_ok) alarms.push("The last reload failed, so the old settings are in force.");
  byId("alarm").hidden = !alarms.length;
  say("alarm", alarms.join(" "));
  say("channel", status.channel);
  say("clock", status.gps ? `newest data: GPS ${status.gps}` : "");
  say("version", `eigenburst ${status.version}`);
  say("range", status.range_kpc && `${Number(status.range_kpc.toPrecision(3))} kpc`);
  say("band", status.band_hz ? `, searched from ${status.band_hz.map(Math.round).join(" to ")} Hz` : "");
  say("far", status.far);
  say("threshold", status.threshold ? `threshold ${status.threshold.toFixed(1)}` : "");
  say("variance", status.variance?.toPrecision(3));
  for (const part of [showTime, showTrace, showSpectrum, showTriggers]) part(status);
}

async function refresh() {
  try {
    const reply = await fetch("page.json", { signal: AbortSignal.timeout(3000) });
    show(await reply.json());
    answeredAt = Date.now();
  } catch {
    const since = answeredAt ? ` for ${duration((Date.now() - answeredAt) / 1000)}` : "";
    showState("unreachable", `Stale: the daemon has not answered${since}. It may not be searching.`, true);
  }
  setTimeout(refresh, 1000);
}

refresh();
