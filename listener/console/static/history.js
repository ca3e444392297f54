// Searching past traffic, calls and incidents.

import { line } from "./channels.js";
import { $, actButton, button, dateAndTime, h, sync } from "./dom.js";
import { askForRecordings, askToDelete, askToReopen, showExport, showIncident } from "./records.js";
import { alertPath, complain, get, reportLink } from "./server.js";

const PAGE = 50;
const TYPING_MS = 250;
const LOADING_MS = 2000;

let found = [];
let searches = 0;
let timer;

/** One report covers everybody in a rescue. */
const incidentLinks = (...numbers) => [
  numbers.map((number) => button(`Incident #${number}`, null, () => showIncident(number, search))),
  numbers.length > 0 && reportLink(numbers[0]),
];

function heardLine(heard) {
  const when = `${dateAndTime(heard.at)} · ${heard.channel}`;
  if (heard.type === "transmission") return line(heard, when, h("span.row", incidentLinks(...heard.incidents)));
  const labels = [heard.chosen_kind ?? heard.kind, heard.verdict, heard.drill && "drill"];
  const reopen = () => askToReopen(alertPath(heard), "this call", search);
  const links = heard.incident ? incidentLinks(heard.incident) : heard.verdict && actButton("Reopen", null, reopen);
  return line({ ...heard, labels }, when, h("span.row", links));
}

function pastLine({ id, title, by, loaded_at: at, is_ready: isReady, failure }) {
  const remove = () => askToDelete(`api/past/${id}`, title, "Its audio, corrections and findings go.", () => search());
  const progress = failure ? h("b.problem", ` ✕ ${failure}`) : !isReady && h("i", " Listening to the recordings…");
  const open = isReady && h("a.button", { href: `/past/${id}/`, target: "_blank" }, "Open");
  return h("li", h("div", h("small", `Loaded by ${by}, ${dateAndTime(at)}`), h("p", title, progress)), h("span.row", open, (isReady || failure) && actButton("Delete", null, remove)));
}

const logLine = ({ at, who, detail }) => h("li", h("div", h("small", `${dateAndTime(at)} · ${who ?? "Listener"}`), h("p", detail)));

const draw = (each) => (each.type ? heardLine(each) : each.action ? logLine(each) : pastLine(each));

/** Traffic is listed under the incidents that the words find, which a correction or a note may do. */
async function find(what, query, isFirstPage) {
  if (what === "past" || what.endsWith("suggested")) return { page: await get(`api/${what}`) };
  const page = (await get(`api/${what}?${query}`)).reverse();
  if (what !== "transmissions" || !isFirstPage || !query.get("q").trim()) return { page, hasMore: what !== "log" && page.length === PAGE };
  const calls = (await get(`api/alerts?${query}`)).filter((each) => each.incident);
  const first = calls.filter((call) => calls.find((each) => each.incident === call.incident) === call);
  return { page: [...first.reverse(), ...page], hasMore: page.length === PAGE };
}

async function search(older = false) {
  const { q, what, before } = $("search").elements;
  const mine = ++searches;
  const query = new URLSearchParams({ q: q.value, limit: PAGE });
  if (older) query.set("before", found.at(-1).received_at);
  else if (before.value) query.set("before", new Date(before.value) / 1000);
  clearTimeout(timer);
  try {
    const { page, hasMore } = await find(what.value, query, !older);
    if (mine !== searches) return;
    found = older ? [...found, ...page] : page;
    sync($("results"), found, (each) => `${each.type} ${each.id ?? each.at}`, draw);
    $("older").hidden = !hasMore;
    $("no-results").hidden = found.length > 0;
    if (found.some((each) => each.is_ready === false && !each.failure)) timer = setTimeout(search, LOADING_MS);
  } catch (error) {
    complain("Search failed", error);
  }
}

export function showHistory(shown) {
  $("history").hidden = !shown;
  document.body.classList.toggle("searching", shown);
  if (!shown) return;
  $("search").elements.q.select();
  search();
}

$("search").oninput = () => {
  clearTimeout(timer);
  timer = setTimeout(search, TYPING_MS);
};
$("search").onsubmit = (event) => {
  event.preventDefault();
  search();
};
$("correcting").addEventListener("close", () => $("history").hidden || search());
$("older").onclick = () => search(true);
$("show-history").onclick = () => showHistory($("history").hidden);
$("hide-history").onclick = () => showHistory(false);
$("show-export").onclick = () => showExport();
$("load").onclick = () => askForRecordings(() => (($("search").elements.what.value = "past"), search()));
