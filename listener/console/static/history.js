// Searching past traffic, calls and incidents.

import { line } from "./channels.js";
import { $, actButton, button, dateAndTime, h, setText, sync } from "./dom.js";
import { threadLine } from "./rescue.js";
import { act, alertPath, complain, get, reportLink } from "./server.js";

const PAGE = 50;
const TYPING_MS = 250;

let found = [];
let searches = 0;
let typing;

function result(heard) {
  const when = `${dateAndTime(heard.at)} · ${heard.channel}`;
  if (heard.type === "transmission") return line(heard, when);
  const labels = [heard.chosen_kind ?? heard.kind, heard.verdict, heard.drill && "drill"];
  const reopen = async () => (await act(`${alertPath(heard)}/reopen`)) && search();
  const number = heard.incident;
  const links = h(
    "span.row",
    number && reportLink(number, "html", `Report #${number}`),
    number && [reportLink(number, "csv", "CSV"), reportLink(number, "srt", "Subtitles")],
    number && button("Talk", null, () => showTalk(number)),
    heard.verdict && actButton("Reopen", null, reopen),
  );
  return line({ ...heard, labels }, when, links);
}

/** A past incident's thread, in which an answer that was misheard can be marked for its report. */
async function showTalk(number) {
  try {
    const { id, thread } = await get(`/api/incidents/${number}`);
    setText($("talk-title"), `Talk of #${id}`);
    $("talk-lines").replaceChildren(...thread.map((each) => threadLine(each, () => id)));
    $("choice").onclose = () => $("talk").open && setTimeout(showTalk, TYPING_MS, id);
    $("talk").showModal();
  } catch (error) {
    complain("Not loaded", error);
  }
}

async function search(older = false) {
  const { q, what, before } = $("search").elements;
  const mine = ++searches;
  const query = new URLSearchParams({ q: q.value, limit: PAGE });
  if (older) query.set("before", found.at(-1).received_at);
  else if (before.value) query.set("before", new Date(before.value) / 1000);
  try {
    const page = (await get(`/api/${what.value}?${query}`)).reverse();
    if (mine !== searches) return;
    found = older ? [...found, ...page] : page;
    sync($("results"), found, (each) => each.type + each.id, result);
    $("older").hidden = page.length < PAGE;
    $("no-results").hidden = found.length > 0;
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
  clearTimeout(typing);
  typing = setTimeout(search, TYPING_MS);
};
$("search").onsubmit = (event) => {
  event.preventDefault();
  search();
};
$("older").onclick = () => search(true);
$("show-history").onclick = () => showHistory($("history").hidden);
$("hide-history").onclick = () => showHistory(false);
