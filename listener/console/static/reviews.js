// Calls that wait for somebody to listen, and those that a desk has just dismissed.

import { askWhose, kindMenu, staleStamp, why } from "./detail.js";
import { actButton, ago, h, since, words } from "./dom.js";
import { act, actWithUndo, alertPath, playButton } from "./server.js";
import { escalation, merge, said, verdictButtons } from "./steps.js";

export function reviewCard(alert) {
  const path = alertPath(alert);
  const isTalk = alert.role === "doubt";
  const title = isTalk ? "unclear talk" : `possible ${words(alert.kind)}`;
  const all = [alert, ...alert.gathered];
  const gathered = alert.gathered.map((each) => each.id);
  const earlier = alert.maybe_part_of;
  const buttons =
    all.length > 1
      ? [actButton(`Dismiss all ${all.length}`, "D", () => actWithUndo(path, "dismiss", `Dismissed ${all.length} calls.`, { gathered }))]
      : [
          playButton(alert, "Replay", "R"),
          verdictButtons(path, title),
          earlier && actButton(`Same as #${earlier}`, "M", () => merge(path, "a call", earlier)),
        ];
  const more = [kindMenu(path, alert.kind), actButton("Merge", null, () => askWhose(alert, path, "a call"), "merge")];
  return h(
    "article.card.review",
    { tabindex: 0, "aria-label": title },
    h("header", h("h3", title), h("span.where", alert.drill && "DRILL · ", alert.channel), h("time", since(alert.alarm.since))),
    all.length > 1
      ? h("ol.calls", all.map(gatheredLine))
      : [h("p.said", said(alert)), h("p.reason", sentence(alert.why))],
    staleStamp(alert),
    escalation(alert.alarm),
    h("footer.row", buttons.flat()),
    h("details.evidence", h("summary", { "data-name": "evidence" }, "Evidence and more"), all.map(why), all.length === 1 && more),
  );
}

function gatheredLine(alert, place) {
  const confirm = () => actWithUndo(alertPath(alert), "confirm", "Confirmed it as a new call.");
  const play = playButton(alert);
  if (!place) play.dataset.key = "r";
  return h("li", play, h("div", h("p.said", said(alert)), h("p.reason", sentence(alert.why))), actButton("New call", null, confirm, "small"));
}

const sentence = (text) => text && text[0].toUpperCase() + text.slice(1).replace(/\.?$/, ".");

export function dismissedLine(alert) {
  return h(
    "li",
    playButton(alert),
    h("p", h("b", alert.judged.by), ` dismissed ${alert.status === "review" ? "a possible " : "the "}${words(alert.kind)} on ${alert.channel} `, h("small", ago(alert.judged.at))),
    actButton("Reopen", null, () => act(`${alertPath(alert)}/reopen`), "small"),
  );
}
