// Shows the wall, or the camera that the address names after its #.

import * as detail from "./detail.js";
import { Feed, endpoint } from "./feed.js";
import { setText } from "./parts.js";
import * as wall from "./wall.js";

const POLL_MS = 1000;
const PATIENCE_MS = 5000;

let page = wall;
let turn = 0;
const feed = new Feed((...picture) => page.draw(...picture));

async function load(path) {
  const response = await fetch(endpoint(path), { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

async function refresh() {
  const mine = ++turn;
  try {
    const state = await load("api/cameras");
    const chosen = state.cameras.find((camera) => `#${camera.id}` === location.hash);
    const loadChosen = () => load(`api/cameras/${chosen.id}`);
    const names = chosen ? await detail.update(loadChosen, state.cameras) : wall.update(state);
    if (mine !== turn) return;
    page = chosen ? detail : wall;
    document.getElementById("detail").hidden = !chosen;
    document.getElementById("wall").hidden = Boolean(chosen);
    feed.watch(document.hidden ? [] : names);
    const live = state.cameras.filter((camera) => camera.state === "live").length;
    setText(document, "#summary", state.cameras.length ? `${live} of ${state.cameras.length} live` : "");
    document.body.classList.remove("lost");
  } catch {
    setText(document, "#summary", "The host does not answer. Trying again…");
    document.body.classList.add("lost");
  }
  if (!document.hidden) setTimeout(() => mine === turn && refresh(), POLL_MS);
}

// The token is in a cookie by now, and should not stay in the history.
if (location.search) history.replaceState(null, "", location.pathname + location.hash);
addEventListener("hashchange", refresh);
document.addEventListener("visibilitychange", refresh);
refresh();
