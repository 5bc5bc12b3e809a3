"use strict";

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

function show(status) {
  const stale = status.state === "silent";
  showState(status.state, status.words + (stale ? " What is shown below is stale." : ""), stale);
  say("channel", status.channel);
  say("clock", status.gps ? `newest data: GPS ${status.gps}` : "");
  say("range", status.range_kpc && `${Number(status.range_kpc.toPrecision(3))} kpc`);
  say("band", status.band_hz ? `, searched from ${status.band_hz.map(Math.round).join(" to ")} Hz` : "");
  say("far", status.far);
  say("threshold", status.threshold ? `threshold ${status.threshold.toFixed(1)}` : "");
  say("variance", status.variance?.toPrecision(3));
  for (const part of [showTime, showTrace, showSpectrum, showTriggers]) part(status);
}

watch(show);
