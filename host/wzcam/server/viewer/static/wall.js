// All cameras at once.

import { paintPicture } from "./paint.js";
import { figure, fromTemplate, setText, showHelp, showState, titleOf } from "./parts.js";

const holder = document.getElementById("cards");
const cards = new Map();

export function update({ cameras, links }) {
  const ids = cameras.map((camera) => camera.id);
  if (ids.join() !== [...cards.keys()].join()) {
    const kept = ids.map((id) => [id, cards.get(id) ?? fromTemplate("card")]);
    cards.clear();
    kept.forEach(([id, card]) => cards.set(id, card));
    holder.replaceChildren(...cards.values());
  }
  for (const camera of cameras) {
    const card = cards.get(camera.id);
    const now = camera.state === "live" && camera.history.at(-1);
    card.href = `#${camera.id}`;
    card.querySelector("canvas").ariaLabel = titleOf(camera);
    setText(card, "b", titleOf(camera));
    setText(card, ".rates", now ? `${figure(now.frames_per_second)} fps · ${figure(now.kbps)} kbit/s` : "");
    showState(card, camera);
    showHelp(card, camera, cameras);
  }
  const link = links.find((name) => name.startsWith("udp:")) ?? "LINK";
  setText(document, "#hint", `wzcam camera scene ${link}`);
  document.getElementById("empty").hidden = cameras.length > 0;
  return ids.map((id) => `${id}/picture`);
}

export function draw(cameraId, view, bitmap) {
  const card = cards.get(cameraId);
  if (card && view === "picture") paintPicture(card.querySelector("canvas"), bitmap);
}
