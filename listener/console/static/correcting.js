// Saying what a transmission really was: its words, whether it was a call, and its fields.

import { $, actButton, dateAndTime, h, setText, spoken, words } from "./dom.js";
import { complain, get, playButton, post, toast } from "./server.js";

const KINDS = ["routine", "mayday", "evacuate", "emergency_traffic", "urgent", "distress"];
const FIELDS = ["location", "unit", "name", "assignment", "air", "resources"];

const form = $("correcting").querySelector("form");
const input = (name) => form.elements.namedItem(name);
const pathOf = ({ id }) => `api/transmissions/${encodeURIComponent(id)}`;
let queue = [];
let isSaving = false;

/** Offer these one after another. Each plays as it opens. */
export async function correct(transmissions) {
  queue = transmissions;
  if (!queue.length) return $("correcting").close();
  let heard;
  try {
    heard = await get(pathOf(queue[0]));
  } catch (error) {
    $("correcting").close();
    return complain("Not loaded", error);
  }
  const { corrected, transcript, lunar } = heard;
  setText($("correcting-title"), `${heard.channel} · ${dateAndTime(heard.at)}`);
  setText($("correcting-problem"), "");
  $("correcting-heard").replaceChildren(h("span", "Listener wrote: ", transcript ? spoken(transcript) : h("i", "no words")));
  $("correcting-play").replaceChildren(playButton(heard, "Replay", "Alt P"));
  $("correcting-skip").hidden = queue.length < 2;
  input("text").value = corrected?.text ?? transcript ?? "";
  input("speaker").value = corrected?.speaker ?? "";
  for (const name of FIELDS) input(name).value = (corrected ? corrected.fields[name] : lunar[name]?.value) ?? "";
  setKind((corrected ?? heard).kind ?? "routine");
  if (!$("correcting").open) $("correcting").showModal();
  input("text").focus();
  $("correcting-play").firstChild.click();
}

export async function correctSuggested() {
  try {
    const found = await get("api/corrections/suggested");
    if (found.length) await correct(found);
    else toast("There is nothing left to correct.");
  } catch (error) {
    complain("Not loaded", error);
  }
}

export function correctButton(heard) {
  const element = actButton("✎", null, () => correct([heard]), "small more");
  element.title = element.ariaLabel = "Correct this, or say that it was a call";
  return element;
}

function setKind(kind) {
  input("kind").value = kind;
  $("correcting-fields").hidden = kind === "routine";
}

input("kind").append(...KINDS.map((kind, key) => h("option", { value: kind }, `${key}: ${key ? `This was a call: ${words(kind)}` : "No call"}`)));
input("kind").onchange = () => setKind(input("kind").value);
$("correcting-fields").append(...FIELDS.map((name) => h("label", name, h("input", { name, maxlength: 200, autocomplete: "off" }))));
$("correcting-skip").onclick = () => correct(queue.slice(1));

form.onsubmit = async (event) => {
  event.preventDefault();
  if (isSaving) return;
  isSaving = true;
  const values = (names) => Object.fromEntries(names.map((name) => [name, input(name).value]));
  try {
    await post(`${pathOf(queue[0])}/correction`, { ...values(["kind", "text", "speaker"]), fields: values(FIELDS) });
    await correct(queue.slice(1));
  } catch (error) {
    setText($("correcting-problem"), `✕ Not saved. ${error.message}`);
  }
  isSaving = false;
};

form.onkeydown = (event) => {
  const kind = KINDS[event.code.replace("Digit", "")];
  const withAlt = { KeyP: () => $("correcting-play").firstChild.click(), KeyN: $("correcting-skip").onclick }[event.code];
  const action = event.altKey && !event.ctrlKey ? (kind ? () => setKind(kind) : withAlt) : null;
  const isEnter = event.key === "Enter" && event.target.matches("textarea, select");
  if (!action && !isEnter) return;
  event.preventDefault();
  if (event.repeat) return;
  if (action) action();
  else form.requestSubmit();
};
