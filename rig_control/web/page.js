"use strict";
// Whatever comes from the rig is placed as text, never as markup.
const ASK_EVERY = 1000, STALE_AFTER = 5000;
const byId = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const choices = new URLSearchParams(location.hash.slice(1));  // the rig, the span and the plots, kept in a bookmark
let heard = Date.now(), trouble = "", last = null;

function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), {textContent: text, className});
}

function drawn(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

function link(path, entries) {
  const query = new URLSearchParams(entries);
  if (token) query.set("token", token);
  return `${path}?${query}`;
}

// Only on a change, so that an open list, a selection or a screen reader is not disturbed.
function fill(id, data, children) {
  const node = byId(id), key = JSON.stringify(data);
  if (node.key !== key) node.replaceChildren(...children());
  node.key = key;
}

function table(id, lines = [], tag = "td") {
  fill(id, lines, () => lines.map(([cells, tone]) => {
    const row = make("tr", "", tone);
    row.append(...cells.map((text) => make(tag, text)));
    return row;
  }));
}

function heading(state, tone, name, banners) {
  Object.assign(byId("state"), {textContent: state, className: `chip ${tone}`});
  document.title = `${state} – ${name}`;
  fill("banners", banners, () => banners.map(([[title, text], tone]) => {
    const banner = make("p", "", `banner ${tone}`);
    banner.append(make("strong", title), text);
    return banner;
  }));
}

function clock(seconds) {
  const two = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60 % 60)}:${two(seconds % 60)}`;
}

function chart(times, values) {
  const svg = drawn("svg", {viewBox: "0 0 340 140", role: "img"}), known = values.filter((value) => value !== null);
  if (!known.length) {
    svg.append(drawn("text", {x: 170, y: 70, "text-anchor": "middle"}, "No valid value"));
    return svg;
  }
  const least = Math.min(...known), most = Math.max(...known);
  const rough = Math.max(most - least, 1e-3 * Math.abs(most), 1e-6) / 3, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(least / step), steps = Math.max(Math.ceil(most / step) - first, 1);
  const start = times[0], length = times.at(-1) - start || 1;
  const x = (time) => 52 + 284 * (time - start) / length, y = (value) => 120 - 112 * (value / step - first) / steps;
  for (let n = first; n <= first + steps; n++) {
    svg.append(drawn("line", {x1: 52, x2: 336, y1: y(n * step), y2: y(n * step)}),
      drawn("text", {x: 47, y: y(n * step) + 4, "text-anchor": "end"}, Number((n * step).toPrecision(7))));
  }
  ["start", "middle", "end"].forEach((anchor, n) => {
    const time = start + n * length / 2;
    svg.append(drawn("text", {x: x(time), y: 136, "text-anchor": anchor}, clock(time)));
  });
  const moves = values.map((value, n) => value === null ? "" :
    `${n && values[n - 1] !== null ? "L" : "M"}${x(times[n]).toFixed(1)} ${y(value).toFixed(1)}h0`);
  svg.append(drawn("path", {d: moves.join("")}));
  return svg;
}

function choose(name, values) {
  choices.delete(name);
  for (const value of values) choices.append(name, value);
  history.replaceState(null, "", `#${choices}`);
  ask();
}

function plots(all) {
  fill("plots", all.map(([name, title]) => [name, title]), () => all.map(([name, title]) => {
    const figure = make("figure"), tools = make("div", "", "tools"), remove = make("button", "✕");
    remove.ariaLabel = `Remove ${name}`;
    remove.onclick = () => choose("plot", all.map(([other]) => other).filter((other) => other !== name));
    tools.append(make("small", title), remove);
    figure.append(tools, make("div"));
    return figure;
  }));
  all.forEach(([, , times, values], n) => byId("plots").children[n].lastChild.replaceChildren(chart(times, values)));
}

function show(now) {
  const rigs = Object.entries(now.rigs);
  fill("rigs", rigs, () => rigs.map(([key, name]) => new Option(name, key, false, key === now.rig)));
  byId("rigs").hidden = rigs.length < 2;
  byId("main").hidden = !now.rig;
  if (!now.rig) return heading("NO RIG", "", "rig-control", [[["No rig is running", "One that starts will show here."], ""]]);
  heading(...now.state, now.name, now.banners);
  byId("main").classList.toggle("stale", now.contact !== "live");
  for (const id of ["name", "origin", "progress", "activity"]) byId(id).textContent = now[id];
  Object.assign(byId("share"), {hidden: now.share === null, value: now.share ?? 0});
  for (const id of ["outputs", "readings", "points", "events"]) table(id, now[id]);
  table("headings", [[now.headings ?? [], ""]], "th");
  fill("add", now.names, () => [new Option("Add a plot…", ""), ...(now.names ?? []).map((name) => new Option(name))]);
  plots(now.plots ?? []);
  byId("camera").hidden = !now.frame;
  if (now.frame) {
    const source = link("frame.png", {rig: now.rig, taken: now.frame[0]}), image = byId("frame");
    if (image.complete && image.getAttribute("src") !== source) image.src = source;
    byId("caption").textContent = now.frame[1];
  }
}

// The browser's own judgement, which needs no word from a computer that may have gone.
function judge() {
  const age = Math.abs(Date.now() - heard);
  if (age < STALE_AFTER) return;
  const why = trouble || "The rig's computer cannot be reached.";
  const text = `${why} Everything below is ${clock(age / 1000 + (last?.age ?? 0))} old.`;
  heading("STALE", "bad", last?.name ?? "rig-control", [[["STALE: no contact", `${text} The rig's state is unknown.`], "bad"]]);
  byId("main").classList.add("stale");
}

async function ask() {
  const asked = Date.now(), entries = [["span", byId("span").value], ...[...choices].filter(([name]) => name !== "span")];
  try {
    const reply = await fetch(link("state", entries), {signal: AbortSignal.timeout?.(STALE_AFTER)});
    trouble = reply.status === 403 ? "This link is no longer valid." : "";
    const now = await reply.json();
    if (asked < heard && asked > heard - STALE_AFTER) return;  // overtaken by a later answer
    show(last = now);
    heard = asked;
  } catch {
    // judge() tells of it, once it lasts
  }
  judge();
}

byId("span").value = choices.get("span") ?? "600";
byId("span").onchange = (event) => choose("span", [event.target.value]);
byId("rigs").onchange = (event) => { choices.delete("plot"); choose("rig", [event.target.value]); };
byId("add").onchange = (event) => {
  choose("plot", [event.target.value, ...last.plots.map(([name]) => name)]);
  event.target.value = "";
};
document.addEventListener("visibilitychange", judge);
setInterval(judge, 500);
(async function follow() { await ask(); setTimeout(follow, ASK_EVERY); })();
