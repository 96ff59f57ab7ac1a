// Sliders for what the host asks of a camera. Each runs from least on the left to most.

import { endpoint } from "./feed.js";
import { figure, fromTemplate } from "./parts.js";

const QPS = Array.from({ length: 52 }, (_, index) => 51 - index);
const KBPS = [1, 2, 3, 5, 8, 10, 15, 20, 27, 40, 50, 75, 100, 150, 250, 400, 600, 1000, 1500, 2500, 5000];
const RATES = [0.2, 0.5, 1, 2, 3, 5, 8, 10, 12, 15, 20, 25, 30, 60];

let camera;
let changes = 0; // a state that was fetched before the latest change is out of date

const controls = [
  {
    name: "qp",
    label: "Quality",
    steps: QPS,
    spell: (qp) => `qp ${qp}`,
    usual: () => camera.video?.qp ?? 32,
    unset: () => (camera.controls.bitrate ? "follows the bit rate" : "the camera's own"),
    also: () => (camera.controls.bitrate ? { bitrate: 0 } : {}), // which would override it
  },
  {
    name: "bitrate",
    label: "Bit rate",
    steps: KBPS.map((kbps) => 1000 * kbps),
    spell: (bits) => (bits ? `${figure(bits / 1000)} kbit/s` : "no limit"),
    usual: () => 1000 * KBPS.at(-1),
    unset: () => "the camera's own",
    also: () => ({ qp: null }),
  },
  {
    name: "frame_rate",
    label: "Frame rate",
    steps: RATES,
    spell: (rate) => `up to ${figure(rate)} fps`,
    usual: () => camera.video?.rate ?? 15,
    unset: () => "the camera's own",
    also: () => ({}),
  },
].map(build);

function build(control) {
  const element = fromTemplate("control");
  const [label, output, reset, slider] = element.children;
  const chosen = () => control.steps[slider.value];
  const built = { ...control, element, output, slider, dragging: false };
  label.textContent = control.label;
  label.htmlFor = slider.id = control.name;
  slider.max = control.steps.length - 1;
  slider.oninput = () => {
    built.dragging = true;
    slider.ariaValueText = output.value = control.spell(chosen());
  };
  slider.onchange = () => {
    built.dragging = false;
    change({ ...control.also(), [control.name]: chosen() });
  };
  slider.onpointerup = slider.onblur = () => (built.dragging = false);
  reset.onclick = () => change({ [control.name]: null });
  document.getElementById("controls").append(element);
  return built;
}

async function change(values) {
  changes++;
  Object.assign(camera.controls, values);
  showControls(camera);
  // If this fails, the next state puts the sliders back.
  await fetch(endpoint(`api/cameras/${camera.id}/controls`), {
    method: "PATCH",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(values),
  }).catch(console.error);
  changes++;
}

export function changesMade() {
  return changes;
}

export function showControls(latest) {
  camera = latest;
  for (const { name, steps, spell, usual, unset, element, output, slider, dragging } of controls) {
    if (dragging) continue;
    const value = camera.controls[name];
    const aim = value === null || (name === "bitrate" && !value) ? usual() : value;
    const distances = steps.map((step) => Math.abs(step - aim));
    slider.value = distances.indexOf(Math.min(...distances));
    slider.ariaValueText = output.value = value === null ? unset() : spell(value);
    element.classList.toggle("unset", value === null);
  }
}
