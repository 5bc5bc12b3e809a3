"use strict";

function showTrace({ name, trace, threshold }) {
  const scale = threshold ?? 30;
  const low = scale / 10, high = 1.3 * Math.max(2 * scale, ...trace.map(([, peak]) => peak));
  const ticks = trace.length && trace[0][0] < -60 ? [-120, -90, -60, -30, 0] : [-60, -45, -30, -15, 0];
  plot(byId(`${name}-trace`), trace, { low: ticks[0], high: 0, ticks, unit: "s" },
    { low, high, log: true, ticks: logTicks(low, high) }, { gap: 0.8, limit: threshold });
}

function showSearches({ searches }) {
  for (const [name, signal] of [["bounce", "core bounce"], ["spectrogram", "neutrino-driven signal"]]) {
    const search = searches.find((each) => each.name === name);
    const [range, state, note] = byId(name).querySelectorAll("dd");
    range.textContent = search?.range_kpc ? `${Number(search.range_kpc.toPrecision(3))} kpc` : "–";
    state.textContent = search?.state ?? "off";
    state.classList.toggle("up", search?.state === "searching");
    const band = search?.band_hz ? `, from ${search.band_hz.map(Math.round).join(" to ")} Hz` : "";
    note.textContent = search ? `range for the catalogue's median ${signal}, best orientation${band}` : "give the daemon a kernel for it";
    byId(`${name}-trace`).parentElement.hidden = !search;
  }
  searches.forEach(showTrace);
  const known = searches.filter(({ threshold }) => threshold);
  say("shares", known.map(({ name, far, threshold }) =>
    `${searches.length > 1 ? `${name}: ${far}, ` : ""}threshold ${threshold.toFixed(1)}`).join("; "));
}

function showStrain(svg, { start_s, rate, samples }) {
  const points = samples.map((value, i) => [1000 * (start_s + i / rate), value]);
  const peak = Math.max(4, ...samples.map(Math.abs));
  const tick = Number((0.7 * peak).toPrecision(1));
  plot(svg, points, { low: -30, high: 60, ticks: [-30, 0, 30, 60], unit: "ms" },
    { low: -peak, high: peak, ticks: [-tick, 0, tick], unit: " σ" });
}

// A cell is clear at the mean power of noise, and solid at 6 times that or more.
function showSpectrogram(svg, { start_s, step_s, step_hz, power }, track) {
  const high = step_hz * power[0].length, every = high > 1000 ? 500 : 200;
  const ticks = Array.from({ length: Math.floor(high / every) + 1 }, (_, i) => i * every);
  const { across, up } = plot(svg, track,
    { low: start_s, high: start_s + step_s * power.length, ticks: [0, 0.5, 1, 1.5], unit: "s" },
    { low: 0, high, ticks, unit: " Hz" }, { left: 54 });
  const line = svg.querySelector(".line"), cells = add(svg, "g", { class: "cells" });
  const width = across(step_s) - across(0), height = up(0) - up(step_hz);
  power.forEach((row, i) => row.forEach((value, j) => {
    if (value <= 1) return;
    const x = across(start_s + i * step_s), y = up((j + 1) * step_hz);
    add(cells, "rect", { x, y, width, height, opacity: Math.min((value - 1) / 5, 1) });
  }));
  line.classList.add("track");
  svg.append(line);
  add(svg, "text", { class: "limit", x: 58, y: 20 }, "best track");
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
  const key = JSON.stringify([list.clientWidth, triggers.map(({ seq, gps }) => [seq, gps])]);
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
    add(card, "p", { class: "note" }, `#${trigger.seq} · ${trigger.search} · measured: ${trigger.measured_far}`);
    add(card, "p", { class: "note" }, `if the noise were Gaussian: ${trigger.far}`);
    const label = trigger.spectrogram ? "Spectrogram with the best track" : "Whitened strain";
    return add(card, "svg", { role: "img", "aria-label": label });
  });
  triggers.forEach(({ snippet, spectrogram, track }, index) => {
    if (snippet) showStrain(cards[index], snippet);
    if (spectrogram) showSpectrogram(cards[index], spectrogram, track);
  });
}

function showTime({ seconds, look_back: kept }) {
  const total = Object.values(seconds).reduce((sum, value) => sum + value, 0);
  const analysed = seconds.analysed ?? 0;
  say("analysed", duration(analysed));
  say("duty", total ? `${(100 * analysed / total).toFixed(1)}% of the time on record` : "");
  const parts = Object.entries(seconds).sort((a, b) => b[1] - a[1]);
  say("reasons", parts.map(([reason, value]) => `${reason.replaceAll("_", " ")}: ${duration(value)}`).join(" · ") || "None yet.");
  say("look-back", kept ? `The look-back holds ${duration(kept.held_s)} of strain, and is set to ${duration(kept.wanted_s)}.` : "No look-back of strain is kept.");
}

function show(status) {
  const stale = status.state === "silent";
  showState(status.state, status.words + (stale ? " What is shown below is stale." : ""), stale);
  say("channel", status.channel);
  say("clock", status.gps ? `newest data: GPS ${status.gps}` : "");
  say("far", status.far);
  say("variance", status.variance?.toPrecision(3));
  for (const part of [showTime, showSearches, showSpectrum, showTriggers]) part(status);
}

watch(show);
