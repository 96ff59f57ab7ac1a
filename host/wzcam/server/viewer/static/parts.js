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

/** Lists who helps `camera` and whom it helps, with the share of bits that each is thought to save. */
export function showHelp(root, camera, cameras) {
  const percent = (share) => `${Math.round(100 * share)}%`;
  const lines = [];
  for (const other of cameras) {
    const [taken, given] = [camera.helped_by[other.id], other.helped_by[camera.id]];
    if (taken > 0) lines.push(["taken", "helped by", other, `saves ${percent(taken)}`]);
    if (taken === 0) lines.push(["none", "no help from", other, ""]);
    if (given > 0) lines.push(["given", "helps", other, `saves ${percent(given)}`]);
  }
  const items = lines.map(([kind, relation, other, saving]) => {
    const item = fromTemplate("help");
    item.className = kind;
    setText(item, ".relation", relation);
    setText(item, "bdi", titleOf(other));
    setText(item, ".saving", saving);
    return item;
  });
  root.querySelector(".help").replaceChildren(...items);
}

export function showState(root, camera) {
  const { video } = camera;
  root.dataset.state = camera.state;
  setText(root, ".state", camera.output_failed ? `${camera.state}, not saved` : camera.state);
  const format = video ? `${video.width}×${video.height} ${video.colour ? "colour" : "grey"}` : "";
  const isUsual = !camera.effort || camera.effort === "default";
  setText(root, ".format", isUsual ? format : `${format}, ${camera.effort} effort`);
}
