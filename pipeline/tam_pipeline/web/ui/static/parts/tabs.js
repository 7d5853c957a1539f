// Buttons that narrow a list to one state.

import { el } from "../lib/dom.js";
import { capitalized } from "../lib/format.js";

/** The state "" stands for all. */
export function stateTabs(states, chosen, onChoice) {
  const mark = (state) => tabs.forEach((tab) => (tab.ariaPressed = String(tab.value === state)));
  const tabs = states.map((value) => {
    const onclick = () => {
      mark(value);
      onChoice(value);
    };
    return el("button", { type: "button", value, onclick }, capitalized(value || "all"));
  });
  mark(chosen);
  return el("div.tabs", { role: "group", ariaLabel: "State" }, tabs);
}
