// One camera, and how it is being decoded.

import { changesMade, showControls } from "./controls.js";
import { paintBits, paintPicture, paintSkipMap } from "./paint.js";
import { setText, showHelp, showState, titleOf } from "./parts.js";
import { showPlots } from "./plots.js";

const page = document.getElementById("detail");
const picture = document.getElementById("picture");
const PAINTERS = {
  picture: paintPicture,
  "side-information": paintPicture,
  "skip-map": paintSkipMap,
  bits: paintBits,
};
let shownId;

/** `load` fetches the camera's state. `cameras` are all of them. */
export async function update(load, cameras) {
  const changesBefore = changesMade();
  const camera = await load();
  if (camera.id !== shownId) {
    shownId = camera.id;
    for (const canvas of page.querySelectorAll("canvas")) canvas.width = 300; // which clears it
  }
  setText(page, "h1", titleOf(camera));
  setText(page, ".problem", camera.problem);
  page.querySelector(".problem").hidden = !camera.problem;
  for (const link of page.querySelectorAll("[data-file]")) {
    link.href = `cameras/${camera.id}/${link.dataset.file}`;
  }
  page.classList.toggle("unsteered", !camera.steerable);
  showState(page, camera);
  showHelp(page, camera, cameras);
  showPlots(camera.history);
  if (changesMade() === changesBefore) showControls(camera);
  return Object.keys(PAINTERS).map((view) => `${camera.id}/${view}`);
}

export function draw(cameraId, view, bitmap) {
  if (cameraId === shownId) PAINTERS[view](document.getElementById(view), bitmap, picture);
}
