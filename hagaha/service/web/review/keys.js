// Commands are bound to `event.code`, the key's place, so that they stay put under a Hebrew layout.

/**
 * Each command with its keys and the way that the help prints them. The arrows follow the text,
 * which runs leftward in both languages of the interface.
 * @type {{name: string, keys: string[], shown: string[], writes?: boolean}[]}
 */
export const COMMANDS = [
  { name: "nextDoubt", keys: ["KeyN", "Space"], shown: ["N", "Space"] },
  { name: "previousDoubt", keys: ["KeyP", "Shift+Space"], shown: ["P", "Shift+Space"] },
  { name: "nextWord", keys: ["ArrowLeft"], shown: ["←"] },
  { name: "previousWord", keys: ["ArrowRight"], shown: ["→"] },
  { name: "nextLine", keys: ["ArrowDown"], shown: ["↓"] },
  { name: "previousLine", keys: ["ArrowUp"], shown: ["↑"] },
  { name: "nextPage", keys: ["PageDown"], shown: ["PgDn"] },
  { name: "previousPage", keys: ["PageUp"], shown: ["PgUp"] },
  { name: "accept", keys: ["Enter", "NumpadEnter", "KeyA"], shown: ["Enter", "A"], writes: true },
  { name: "alternative", keys: [], shown: ["1", "…", "9"], writes: true },
  { name: "keep", keys: ["KeyO", "Digit0", "Numpad0"], shown: ["O", "0"], writes: true },
  { name: "type", keys: ["KeyE"], shown: ["E"], writes: true },
  { name: "retype", keys: ["KeyL"], shown: ["L"], writes: true },
  { name: "join", keys: ["KeyJ"], shown: ["J"], writes: true },
  { name: "mark.unclear", keys: ["KeyC"], shown: ["C"], writes: true },
  { name: "mark.deleted", keys: ["KeyX"], shown: ["X"], writes: true },
  { name: "mark.above", keys: ["KeyV"], shown: ["V"], writes: true },
  { name: "mark.margin", keys: ["KeyM"], shown: ["M"], writes: true },
  { name: "mark.gap", keys: ["KeyB"], shown: ["B"], writes: true },
  { name: "note", keys: ["KeyT"], shown: ["T"], writes: true },
  { name: "lineNote", keys: ["Shift+KeyT"], shown: ["Shift+T"], writes: true },
  { name: "undo", keys: ["KeyU", "Control+KeyZ"], shown: ["U", "Ctrl+Z"], writes: true },
  { name: "done", keys: ["KeyD"], shown: ["D"], writes: true },
  { name: "editLines", keys: ["KeyG"], shown: ["G"], writes: true },
  { name: "nextBatch", keys: ["KeyR"], shown: ["R"] },
  { name: "series", keys: ["KeyS"], shown: ["S"] },
  { name: "history", keys: ["KeyH"], shown: ["H"] },
  { name: "zoomIn", keys: ["Equal", "Shift+Equal", "NumpadAdd"], shown: ["+"] },
  { name: "zoomOut", keys: ["Minus", "NumpadSubtract"], shown: ["−"] },
  { name: "fit", keys: ["KeyF"], shown: ["F"] },
  { name: "help", keys: ["Shift+Slash", "Slash", "F1"], shown: ["?"] },
];

export const MARKING = COMMANDS.filter(({ name }) => /^mark\.|note$/i.test(name));

const shared = (...names) => COMMANDS.filter(({ name }) => names.includes(name));

/** Those of the line editor. @type {typeof COMMANDS} */
export const LINE_COMMANDS = [
  { name: "draw", keys: ["KeyA"], shown: ["A"], writes: true },
  { name: "reshape", keys: ["KeyE"], shown: ["E"], writes: true },
  { name: "split", keys: ["KeyS"], shown: ["S"], writes: true },
  { name: "merge", keys: ["KeyJ"], shown: ["J"], writes: true },
  { name: "delete", keys: ["Delete", "Backspace"], shown: ["Del"], writes: true },
  { name: "earlier", keys: ["Shift+ArrowUp"], shown: ["Shift+↑"], writes: true },
  { name: "later", keys: ["Shift+ArrowDown"], shown: ["Shift+↓"], writes: true },
  { name: "main", keys: ["Digit1", "Numpad1"], shown: ["1"], writes: true },
  { name: "margin", keys: ["Digit2", "Numpad2"], shown: ["2"], writes: true },
  { name: "header", keys: ["Digit3", "Numpad3"], shown: ["3"], writes: true },
  { name: "undoEdit", keys: ["KeyU", "Control+KeyZ"], shown: ["U", "Ctrl+Z"], writes: true },
  { name: "nextSuspect", keys: ["KeyN"], shown: ["N"] },
  { name: "toWords", keys: ["KeyG"], shown: ["G"] },
  ...shared("nextLine", "previousLine", "zoomIn", "zoomOut", "fit", "help"),
];

/**
 * The key with its modifiers, as in "Control+KeyZ", or null where the key belongs to a field, a
 * dialog or the focused control.
 * @param {KeyboardEvent} event
 * @returns {string|null}
 */
export function chord(event) {
  const { target, code } = event;
  if (event.altKey || event.isComposing || document.querySelector("dialog[open]")) return null;
  if (target.closest("input:not([type=checkbox]), textarea, select")) return null;
  if (/Enter|Space/.test(code) && target.closest("a, button, summary")) return null;
  return (
    (event.ctrlKey || event.metaKey ? "Control+" : "") + (event.shiftKey ? "Shift+" : "") + code
  );
}

/** @param {KeyboardEvent} event @returns {{name: string, number?: number, writes?: boolean}|undefined} */
export function commandFor(event) {
  const pressed = chord(event);
  const digit = /^(?:Digit|Numpad)([1-9])$/.exec(pressed);
  if (digit) return { name: "alternative", number: Number(digit[1]), writes: true };
  return COMMANDS.find((command) => command.keys.includes(pressed));
}
