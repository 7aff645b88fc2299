// The status page. Whatever the agent says reaches the document through write, and so as text.

const refreshMs = 1000;
const patienceMs = 4000;
const peersAtFirst = 100;
const historyLength = 120;

const $ = (selector) => document.querySelector(selector);

// printable spells out control and formatting characters, as the CLI does.
const printable = (value) =>
  String(value).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (c) => "\\u" + c.codePointAt(0).toString(16).padStart(4, "0"));

// write leaves unchanged text alone, so that a selection survives a refresh.
function write(node, value, className = node.className) {
  const text = printable(value);
  if (node.textContent !== text) node.textContent = text;
  if (node.className !== className) node.className = className;
}

// resize gives a node so many children, and returns them.
function resize(node, count, tag) {
  for (let n = node.childElementCount; n > count; n--) node.lastElementChild.remove();
  for (let n = node.childElementCount; n < count; n++) node.append(document.createElement(tag));
  return [...node.children];
}

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 }).format;
const figure = (n) => (n >= 100 ? whole(n) : String(Number(n.toPrecision(3))));
const orDash = (n) => (n ? figure(n) : "–");
const millis = (n) => (n ? `${figure(n)} ms` : "–");

// In a Load-Value, higher means idler (RFC 8583).
const busy = (value) => 100 * (1 - value / 65535);
const load = (value) => (value === null ? "–" : `${whole(busy(value))}%`);

function age(since, now) {
  if (!since) return "–";
  const seconds = Math.max(0, (Date.parse(now) - Date.parse(since)) / 1000);
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.floor(seconds / size)} ${unit}`;
}

const tones = {
  OKAY: "good", ready: "good",
  SUSPECT: "warn", REOPEN: "warn", overloaded: "warn",
  DOWN: "bad", down: "bad", silent: "bad", failing: "bad", missing: "bad",
};

// A column is a heading, the classes of its cells, and a function from an item to a cell's text.
function fill(section, columns, items) {
  const table = $(`${section} table`);
  table.hidden = items.length === 0;
  const [headings] = resize(table.tHead, 1, "tr");
  resize(headings, columns.length, "th").forEach((th, i) => write(th, columns[i][0], columns[i][1] === "number" ? "number" : ""));
  resize(table.tBodies[0], items.length, "tr").forEach((row, i) => {
    resize(row, columns.length, "td").forEach((cell, j) => {
      const [, classes, textOf] = columns[j];
      const text = textOf(items[i]);
      if (classes === "badge") write(resize(cell, 1, "span")[0], text, `badge ${tones[text] ?? ""}`);
      else write(cell, text, classes);
    });
  });
}

const histories = { requests: [], errors: [], latency: [], load: [] };

function record({ status: s }) {
  const samples = { requests: s.received_per_second, errors: s.errors_per_second, latency: s.latency_p99_ms, load: busy(s.load) };
  for (const [id, history] of Object.entries(histories)) {
    if (history.push(samples[id]) > historyLength) history.shift();
  }
}

// tile draws its line from zero to at least fullScale, so that noise does not look like an event.
function tile(id, value, detail, fullScale, tone = "") {
  const history = histories[id];
  const top = Math.max(fullScale, ...history);
  const points = history.map((v, i) => `${(100 * i) / Math.max(1, history.length - 1)},${24 - (24 * v) / top}`);
  $(`#${id}`).className = tone;
  $(`#${id} polyline`).setAttribute("points", points.join(" "));
  write($(`#${id} b`), value);
  write($(`#${id} p`), detail);
}

function showTiles(s) {
  const share = s.received_per_second ? Math.min(100, (100 * s.errors_per_second) / s.received_per_second) : 0;
  tile("requests", figure(s.received_per_second), `${figure(s.sent_per_second)}/s sent on`, 10);
  tile("errors", figure(s.errors_per_second), `${figure(share)}% of requests · ${figure(s.timeouts_per_second)} timeouts/s`, 10, share > 5 ? "bad" : "");
  tile("latency", millis(s.latency_p99_ms), s.latency_p99_ms ? `median ${millis(s.latency_p50_ms)}` : "no answers lately", 10);
  tile("load", load(s.load), `${whole(s.pending)} requests pending`, 100, s.reduction ? "warn" : "");
}

// A member that is not our peer cannot be proxied to, but clients can be redirected to it.
const serves = (member) => member.available || member.standing === "unknown";

function showNotices(s) {
  const notices = [];
  if (!s.ready) notices.push(["bad", `Not ready: ${s.reason}.`]);
  for (const { name, entries, members } of s.pools) {
    const failed = members.filter((m) => tones[m.standing] === "bad").map((m) => `${m.host} is ${m.standing}`);
    if (members.length === 0) notices.push(["bad", `Pool ${name} is not in the configuration. Index entries that get 3002: ${whole(entries)}.`]);
    else if (!members.some(serves)) notices.push(["bad", `Pool ${name} has no member available.`]);
    else if (failed.length) notices.push(["warn", `Pool ${name} is short of members: ${failed.join(", ")}.`]);
  }
  if (s.reduction) notices.push(["warn", `The agent is overloaded, and asks its clients for ${s.reduction}% less.`]);
  if (s.reload_failed) notices.push(["warn", "The last reload was refused; dra reload --dry-run says why."]);
  resize($("#notices"), notices.length, "li").forEach((li, i) => write(li, notices[i][1], notices[i][0]));
}

const applications = { 16777216: "Cx", 16777217: "Sh", 16777251: "S6a" };
const demand = (r) => (r.algorithm === "rate" ? `at most ${whole(r.amount)}/s` : `${r.amount}% less`);

function showReports(reports) {
  write($("#overload-summary"), reports.length ? `${whole(reports.length)} in force` : "none in force");
  fill("#overload", [
    ["About", "name", (r) => r.name],
    ["Type", "", (r) => r.type],
    ["Application", "", (r) => applications[r.application] ?? r.application],
    ["Asks for", "", (r) => demand(r) + (r.client ? ` from ${r.client}` : "")],
    ["Expires in", "number", (r) => `${r.seconds_left} s`],
  ], reports);
}

const waiting = (server) => (server.waiting ? `${whole(server.waiting)} waiting, for up to ${figure(server.longest_wait_ms)} ms` : "");

// What was shed is a running total, so it shows only while the trouble lasts.
function why(m) {
  const troubled = m.waiting || m.standing === "overloaded";
  const shed = Object.entries(m.shed ?? {}).filter(([, count]) => troubled && count).map(([reason, count]) => `${whole(count)} ${reason}`);
  return [m.reason, waiting(m), shed.length && `shed so far: ${shed.join(", ")}`].filter(Boolean).join("; ");
}

function showPools(s) {
  const missing = { host: "–", tier: "–", weight: "–", load: null, standing: "missing", reason: "not in the configuration" };
  const rows = s.pools.flatMap((pool) => (pool.members.length ? pool.members : [missing]).map((m, i) => ({ ...m, pool: i ? null : pool })));
  write($("#pools-summary"), `${whole(s.entries)} ${s.entries === 1 ? "entry" : "entries"} in the index`);
  fill("#pools", [
    ["Pool", "name", (m) => m.pool?.name ?? ""],
    ["Entries", "number", (m) => (m.pool ? whole(m.pool.entries) : "")],
    ["Member", "", (m) => m.host],
    ["Standing", "badge", (m) => m.standing],
    ["Tier", "number", (m) => m.tier],
    ["Weight", "number", (m) => m.weight],
    ["Load", "number", (m) => load(m.load)],
    ["Window", "number", (m) => orDash(m.limit)],
    ["Why", "prose quiet", why],
  ], rows);
}

function remarks(p) {
  const all = p.overload_reports.slice(0, 1).map((r) => `asks for ${demand(r)}`);
  if (p.waiting) all.push(waiting(p));
  if (p.drained) all.push("drained");
  if (p.timeouts_per_second) all.push(`${figure(p.timeouts_per_second)} timeouts/s`);
  if (p.state !== "OKAY") all.push(p.reason);
  return all.join("; ");
}

let showAll = false;

// Peers in trouble come first, then pool members, so that neither is lost among the clients.
function showPeers({ status, peers, now }) {
  const members = new Set(status.pools.flatMap((pool) => pool.members.map((m) => m.host)));
  const rank = (p) => {
    if (p.state !== "OKAY" && p.state !== "INITIAL") return 0;
    if (remarks(p)) return 1;
    return members.has(p.host) ? 2 : 3;
  };
  const wanted = $("#filter").value.trim().toLowerCase();
  const found = peers
    .filter((p) => [p.host, p.state, p.realm, p.product, p.address, remarks(p)].join(" ").toLowerCase().includes(wanted))
    .sort((a, b) => rank(a) - rank(b));
  const shown = showAll ? found : found.slice(0, peersAtFirst);
  const part = shown.length < peers.length ? ` · showing ${whole(shown.length)}` : "";
  write($("#peers-summary"), `${whole(status.peers_up)} of ${whole(status.peers)} up${part}`);
  write($("#all"), showAll ? `Show the first ${peersAtFirst}` : `Show all ${whole(found.length)}`);
  $("#all").hidden = found.length <= peersAtFirst;
  fill("#peers", [
    ["Peer", "name", (p) => p.host],
    ["State", "badge", (p) => p.state],
    ["For", "number", (p) => age(p.since, now)],
    ["Address", "quiet", (p) => p.address ?? ""],
    ["Product", "brief quiet", (p) => p.product ?? ""],
    ["In/s", "number", (p) => orDash(p.received_per_second)],
    ["Out/s", "number", (p) => orDash(p.sent_per_second)],
    ["Errors/s", "number", (p) => orDash(p.errors_per_second)],
    ["p99", "number", (p) => millis(p.latency_p99_ms)],
    ["Pending", "number", (p) => orDash(p.pending)],
    ["Remarks", "prose quiet", remarks],
  ], shown);
}

function showState(state, tone) {
  write($("#state"), state, `badge ${tone}`);
  document.title = `${$("#host").textContent}: ${state}`;
}

function show(snapshot) {
  const s = snapshot.status;
  write($("#host"), s.host);
  write($("#about"), [`realm ${s.realm}`, ...s.listen, `up ${age(s.started, snapshot.now)}`, `dra ${s.version}`].join(" · "));
  showState(s.ready ? "ready" : "not ready", s.ready ? "good" : "bad");
  showNotices(s);
  showTiles(s);
  showReports(s.overload_reports);
  showPools(s);
  showPeers(snapshot);
  $("main").hidden = false;
}

let latest, heardAt;

function showContact(lost) {
  $("#lost").hidden = !lost;
  document.body.classList.toggle("stale", lost);
  if (!lost) return;
  const figures = heardAt ? ` The figures below are from ${heardAt.toLocaleTimeString()}.` : "";
  write($("#lost"), `Lost contact with the agent.${figures} Still trying.`);
  showState("unreachable", "bad");
}

async function refresh() {
  try {
    const response = await fetch("status.json", { signal: AbortSignal.timeout(patienceMs) });
    if (!response.ok) throw new Error(`status.json: ${response.status}`);
    latest = await response.json();
    heardAt = new Date();
    record(latest);
    show(latest);
    showContact(false);
  } catch (error) {
    console.warn(error);
    showContact(true);
  }
  setTimeout(refresh, refreshMs);
}

$("#filter").addEventListener("input", () => showPeers(latest));
$("#all").addEventListener("click", () => {
  showAll = !showAll;
  showPeers(latest);
});
// A narrow cell cuts its text short, so the pointer reveals the rest.
document.addEventListener("mouseover", ({ target }) => {
  if (target.matches("td")) target.title = target.scrollWidth > target.clientWidth ? target.textContent : "";
});
refresh();
