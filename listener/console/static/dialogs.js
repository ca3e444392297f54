// Asking the dispatcher something: a choice, or a form that keeps what was typed until it is saved.

import { $, button, h, setText } from "./dom.js";

const drafts = new Map();

/** Ask for one of several things. Any button closes the dialog. */
export function choose(title, about, buttons) {
  if (document.body.matches(".read-only")) return;
  setText($("choice-title"), title);
  setText($("choice-about"), about);
  $("choices").replaceChildren(...buttons.filter(Boolean), button("Cancel"));
  $("choices").onclick = ({ target }) => target.closest("button, a") && $("choice").close();
  $("choice").showModal();
}

/**
 * `fields` are inputs' attributes, each with a `label`. `save` gets the values that were typed, by
 * name, so that nothing that has arrived meanwhile is overwritten. If it throws, the form stays.
 */
export function ask(title, about, fields, save, verb = "Save") {
  const typed = drafts.get(title) ?? {};
  const form = $("editor").querySelector("form");
  const inputs = fields.map(({ label, ...attributes }) => {
    const input = h("input", { maxlength: 200, autocomplete: "off", ...attributes, value: typed[attributes.name] ?? attributes.value });
    input.oninput = () => (typed[input.name] = input.value);
    return h("label", label, input);
  });
  setText($("editor-title"), title);
  setText($("editor-about"), about);
  setText($("editor-problem"), "");
  setText($("editor-verb"), verb);
  form.querySelector(".inputs").replaceChildren(...inputs);
  if (fields.every(({ type }) => type !== "password" && type !== "file")) drafts.set(title, typed);
  $("editor").oncancel = form.querySelector("[data-close]").onpointerup = () => drafts.delete(title);
  let isSaving = false;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isSaving) return;
    isSaving = true;
    try {
      await save(typed, form);
      drafts.delete(title);
      $("editor").close();
    } catch (error) {
      setText($("editor-problem"), `✕ Not done. ${error.message}`);
    }
    isSaving = false;
  };
  $("editor").showModal();
  (form.querySelector("input:placeholder-shown") ?? form.querySelector("input")).select();
}
