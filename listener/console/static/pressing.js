// A press must mean what the dispatcher saw. So a double click is one click, and a button that has
// just appeared or moved takes none.

const SETTLE_MS = 600;
const NUDGE_PX = 6;
const BUTTONS = ":is(main, #banners, #toast) button:is(.act, .toggle):not(.more)";

let places = new Map();

/** Call after drawing, and often. `scrolled` means that the page has moved everything. */
export function noteMoves(scrolled = false) {
  const [before, now] = [scrolled ? new Map() : places, performance.now()];
  places = new Map();
  for (const button of document.querySelectorAll(BUTTONS)) {
    let [x, y] = [0, 0];
    for (let each = button; each; each = each.offsetParent) [x, y] = [x + each.offsetLeft, y + each.offsetTop];
    const owner = button.closest("[data-id]")?.dataset;
    let name = [owner?.id, owner?.about, button.dataset.name, button.ariaPressed].join();
    while (places.has(name)) name += "+";
    const old = before.get(name);
    const place = old && Math.hypot(old.x - x, old.y - y) < NUDGE_PX ? old : { x, y, at: now };
    places.set(name, place);
    button.ariaDisabled = now - place.at < SETTLE_MS ? "true" : null;
  }
}

document.addEventListener(
  "click",
  (event) => {
    const control = event.isTrusted && event.target.closest(".act, .toggle, .checklist label, #choices button");
    if (!control || control.matches("form") || !(event.detail > 1 || control.ariaDisabled)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
  },
  true,
);
