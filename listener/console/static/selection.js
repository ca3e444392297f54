// Which card the keys act on. It follows the alarms, but is never pulled from under a hand.

const BUSY_MS = 20_000; // A card that somebody is working on keeps the selection this long.
const SETTLE_MS = 700; // After it has moved by itself, a key meant for the old card is ignored.

let selected = null;
let person = null; // The one shown in full. A review can be selected beside them.
let onChange = () => {};
let usedAt = -Infinity;
let movedAt = -Infinity;

const cards = () => [...document.querySelectorAll(".card")];
const urgency = (card) => [".waiting.mayday", ".waiting", ".review", ".prompted", "*"].findIndex((each) => card.matches(each));

export const selectedCard = () => cards().find((card) => card.dataset.id === selected);
export const selectedPerson = () => person;
export const whenSelected = (handler) => (onChange = handler);
export const justMoved = () => performance.now() - movedAt < SETTLE_MS;

/** Keys are ignored until the hands have rested, as when an alarm has interrupted typing. */
export const waitForHands = () => (movedAt = performance.now());

export function select(card) {
  selected = card.dataset.id;
  usedAt = performance.now();
  mark();
}

export function step(by) {
  const all = cards();
  const card = all[(all.indexOf(selectedCard()) + by + all.length) % all.length];
  if (!card) return;
  select(card);
  card.focus();
}

/**
 * Call when the cards have changed. `fresh` has the ids of those whose alarm has just begun, and
 * `answered` means that an alarm has ended.
 */
export function reselect(fresh, answered) {
  const current = selectedCard();
  const rank = (card) => 2 * urgency(card) - fresh.includes(card.dataset.id);
  const best = cards().reduce((found, card) => (rank(card) < rank(found) ? card : found), current ?? cards()[0]);
  // Somebody who is listening to a call is left to judge it. A prompt or a note gives way to a call.
  const isJudging = current?.matches(".waiting, .review") && performance.now() - usedAt < BUSY_MS;
  const typing = document.activeElement.matches("#note input") && document.activeElement.value;
  const isNewCall = best && fresh.includes(best.dataset.id) && best.matches(".waiting");
  if (!current || ((fresh.length || answered) && !isJudging && (isNewCall || !typing))) {
    if (best !== current) {
      movedAt = selected ? performance.now() : -Infinity;
      usedAt = -Infinity;
    }
    selected = best?.dataset.id;
  }
  mark();
}

function mark() {
  const rows = cards().filter((card) => card.dataset.number);
  const shown = rows.find((row) => row.dataset.id === selected) ?? rows.find((row) => row.dataset.number == person) ?? rows[0];
  person = shown ? Number(shown.dataset.number) : null;
  for (const card of cards()) {
    card.setAttribute("aria-current", card.dataset.id === selected);
    card.classList.toggle("shown", card === shown);
  }
  document.getElementById("detail").classList.toggle("keyed", shown?.dataset.id === selected);
  onChange();
}
