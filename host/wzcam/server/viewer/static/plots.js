// A camera's recent rates.

import { figure, fromTemplate, setText } from "./parts.js";

const WIDTH = 300;
const HEIGHT = 60;
const SPANS_S = [15, 30, 60, 120];
const GAP_S = 3; // a longer pause between samples breaks the line

const plots = [
  { label: "Bit rate", unit: "kbit/s", colour: "#4fd1c5", least: 1, of: (s) => s.kbps },
  { label: "Frame rate", unit: "fps", colour: "#63b3ed", least: 1, of: (s) => s.frames_per_second },
  { label: "Requests", unit: "a frame", colour: "#f6ad55", least: 1, of: (s) => s.requests_per_frame },
  { label: "Loss", unit: "%", colour: "#fc8181", least: 5, of: (s) => 100 * s.loss },
].map((plot) => {
  const element = fromTemplate("plot");
  element.style.setProperty("--colour", plot.colour);
  setText(element, ".label", plot.label);
  setText(element, ".unit", plot.unit);
  document.getElementById("plots").append(element);
  return { ...plot, element };
});

export function showPlots(history) {
  const samples = history.filter((sample) => sample.at >= -SPANS_S.at(-1));
  const spanS = SPANS_S.find((span) => span >= -(samples[0]?.at ?? 0));
  const latest = samples.at(-1);
  for (const { element, of, least } of plots) {
    const top = roundUp(Math.max(least, ...samples.map(of)));
    const runs = unbroken(samples).map((run) =>
      run.map((sample) => [WIDTH * (1 + sample.at / spanS), HEIGHT * (1 - of(sample) / top)]),
    );
    const line = (run) => `M${run.join("L")}`;
    const area = (run) => `${line(run)}V${HEIGHT}H${run[0][0]}Z`;
    element.querySelector(".line").setAttribute("d", runs.map(line).join(""));
    element.querySelector(".area").setAttribute("d", runs.map(area).join(""));
    setText(element, "b", latest?.at > -GAP_S ? figure(of(latest)) : "–");
    setText(element, ".span", `last ${spanS} s`);
    setText(element, ".top", `0 to ${top}`);
  }
}

function unbroken(samples) {
  const runs = [];
  samples.forEach((sample, index) => {
    if (!index || sample.at - samples[index - 1].at > GAP_S) runs.push([]);
    runs.at(-1).push(sample);
  });
  return runs;
}

function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 5, 10].map((step) => step * power).find((top) => top >= value);
}
