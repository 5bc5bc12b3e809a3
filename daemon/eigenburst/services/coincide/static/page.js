"use strict";

function card(title, figure, kind, notes) {
  const box = add(byId("figures"), "div");
  add(box, "dt", {}, title);
  add(box, "dd", { class: kind }, figure);
  for (const note of notes) add(box, "dd", { class: "note" }, note);
  return box;
}

function showFigures({ sources, shared_s, pairs, background_s }) {
  byId("figures").replaceChildren();
  for (const source of sources) {
    const box = card(source.detector || "Unknown detector", source.state, source.up ? "up" : "down",
      [source.endpoint, ...source.searches.map((each) => `${each.triggers} ${each.name} triggers in ${duration(each.livetime_s)}`)]);
    if (source.note) add(box, "dd", { class: "note problem" }, source.note);
  }
  const each = Object.entries(pairs).map(([pair, seconds]) => `${pair}: ${duration(seconds)}`);
  card("Shared livetime", duration(shared_s), "shared", [each.join(" · "), `${duration(background_s)} in the time slides`]);
}

function showRates({ rates_hz: rates, counted_s: seconds }) {
  const svg = byId("rates");
  if (!seconds) {
    svg.replaceChildren();
    return say("legend", "No two detectors have shared any time yet.");
  }
  const low = Math.min(0.1 / seconds, ...rates) / 2, high = 1.1 * Math.max(10 / seconds, ...rates);
  const counts = { low: 0.1, high: 2 * Math.max(high * seconds, rates.length), log: true };
  const steps = rates.flatMap((rate, index) => [[rate, index], [rate, index + 1]]);
  const { across, up } = plot(svg, rates.length ? [...steps, [high, rates.length]] : [],
    { low, high, log: true, ticks: logTicks(low, high, [1]), unit: "Hz" },
    { ...counts, ticks: logTicks(counts.low, counts.high, [1]) });
  const first = counts.low / seconds;
  const grid = Array.from({ length: 61 }, (_, i) => first * (high / first) ** (i / 60));
  const curve = (sigmas) => grid.map((rate) => {
    const count = Math.min(rate * seconds + sigmas * Math.sqrt(rate * seconds), counts.high);
    return `${across(rate).toFixed(1)} ${up(count).toFixed(1)}`;
  });
  add(svg, "path", { class: "band", d: `M${[...curve(2), ...curve(-2).reverse()].join("L")}Z` });
  add(svg, "path", { class: "expected", d: `M${curve(0).join("L")}` });
  say("legend", `The solid line counts the ${rates.length} event(s) in ${duration(seconds)} of shared livetime. `
    + "The dashed line is what the time slides expect by chance, with a band of two standard deviations. "
    + "A real signal stands out on the left.");
}

function showEvents({ events }) {
  const list = byId("events"), key = JSON.stringify(events);
  // Redrawing would undo a selection, and people copy the times from here.
  if (list.dataset.key === key) return;
  list.dataset.key = key;
  list.replaceChildren();
  if (!events.length) add(add(list, "tr"), "td", { class: "note", colspan: 8 }, "None on record.");
  for (const event of events) {
    const row = add(list, "tr", event.superseded_by ? { class: "superseded" } : {});
    add(add(row, "td"), "a", { href: `report?event=${event.seq}`, title: "Open its report" }, event.seq);
    const cells = [event.gps, event.detectors, event.snr.toFixed(1), event.rank?.toFixed(1) ?? "–", event.far];
    for (const text of cells) add(row, "td", {}, text);
    const notes = add(row, "td", {}, event.superseded_by ? `superseded by #${event.superseded_by}` : "");
    add(row, "td", {}, [event.search, ...event.also].join(", also "));
    for (const flag of event.flags) add(notes, "span", { class: "flag" }, flag);
    if (event.skymap) {
      notes.append(" ");
      add(notes, "a", { href: `skymap?name=${encodeURIComponent(event.skymap)}`, download: event.skymap, title: "Save it as FITS" }, "sky map");
    }
  }
}

watch((status) => {
  showState(status.ready ? "searching" : "not_searching", status.words, false);
  for (const part of [showFigures, showRates, showEvents]) part(status);
});
