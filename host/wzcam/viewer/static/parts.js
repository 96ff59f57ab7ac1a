// What the wall and the detail page share. A camera's words only ever become text nodes.

export function fromTemplate(id) {
  return document.getElementById(id).content.firstElementChild.cloneNode(true);
}

export function setText(root, selector, text) {
  root.querySelector(selector).textContent = text;
}

export function figure(value) {
  return String(Number(value.toFixed(value < 100 ? 1 : 0)));
}

/** Cameras that share a name are told apart by the number that ends their id. */
export function titleOf(camera) {
  const twin = /-(\d+)$/.exec(camera.id);
  if (!camera.name) return camera.id;
  return twin && !camera.name.includes(twin[1]) ? `${camera.name} (${twin[1]})` : camera.name;
}

export function showState(root, camera) {
  const { video } = camera;
  root.dataset.state = camera.state;
  setText(root, ".state", camera.state);
  setText(root, ".format", video ? `${video.width}×${video.height} ${video.colour ? "colour" : "grey"}` : "");
}
