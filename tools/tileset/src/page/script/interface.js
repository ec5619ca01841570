// The page's elements, and what it tells the visitor.

export const isEmbedded = window.self !== window.top;
export const isTouch = matchMedia("(pointer: coarse)").matches;

/** @param {string} id */
export function element(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

let hintTimer = 0;

/**
 * Shows a line above the tools, for a while or until the next. An empty one hides it.
 * @param {string} text
 * @param {number} [seconds]
 */
export function showHint(text, seconds) {
  element("hint").textContent = text;
  element("hint").hidden = !text;
  clearTimeout(hintTimer);
  if (seconds) hintTimer = window.setTimeout(() => showHint(""), 1000 * seconds);
}

/**
 * @param {"loading" | "ready" | "failed"} state
 * @param {string} [message] Why it has failed.
 */
export function showState(state, message = "") {
  if (document.body.dataset.state === state) return;
  document.body.dataset.state = state;
  element("message").textContent = message;
  element("message").hidden = !message;
}

/** Where full screen is not allowed, an embedded page opens in a tab of its own. */
export function offerFullScreen() {
  const button = element("fullscreen");
  button.hidden = !document.fullscreenEnabled && !isEmbedded;
  button.addEventListener("click", () => {
    if (!document.fullscreenEnabled) window.open(location.href, "_blank", "noopener");
    else if (document.fullscreenElement) document.exitFullscreen();
    else document.documentElement.requestFullscreen();
  });
}

/**
 * Calls `tapped` for a click or a touch that is no drag and no pinch.
 * @param {HTMLElement} target
 * @param {(event: PointerEvent) => void} tapped
 */
export function onTap(target, tapped) {
  /** @type {PointerEvent | null} */
  let start = null;
  target.addEventListener("pointerdown", event => start = event.isPrimary && event.button === 0 ? event : null);
  target.addEventListener("pointermove", event => {
    if (start && Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 6) start = null;
  });
  target.addEventListener("pointerup", event => {
    if (start) tapped(event);
    start = null;
  });
}
