// The views of a frame, and two plots whose cursor follows the slider.
"use strict";

const WIDTH = 900, LEFT = 63, RIGHT = 891;  // the slider's ends, in page.css, match these
const REPAIRS = { track: " Repaired by tracking.", keyframe: " Key frame on request." };
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("player-data").textContent);
const slider = byId("slider");
const sheets = data.sheets.map((src) => Object.assign(new Image(), { src, onload: showFrame }));
let run = data.runs[0];
let timer = null;

// The plots show the frames from run.first to run.last: the stretch of which there are pictures.
const xOf = (frame) => LEFT + (RIGHT - LEFT) * (frame - run.first) / Math.max(run.last - run.first, 1);
const shown = (values) => values.slice(run.first, run.last + 1);
const largest = (values) => values.reduce((a, b) => Math.max(a, b));
const smallest = (values) => values.reduce((a, b) => Math.min(a, b));

function add(svg, tag, attributes, text = "") {
  const element = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  svg.append(element);
}

function ticks(low, high, count, least = 0) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => factor * power >= rough));
  const values = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) values.push(+(i * step).toFixed(6));
  return values;
}

// Clears a plot, draws its y axis, and returns the function from a value to its height.
function startPlot(svg, label, low, high, height, foot) {
  const yOf = (value) => height - (height - 8) * (value - low) / (high - low);
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${height + foot}`);
  for (const value of ticks(low, high, height / 30, 1)) {
    add(svg, "line", { class: "grid", x1: LEFT, x2: RIGHT, y1: yOf(value), y2: yOf(value) });
    add(svg, "text", { x: LEFT - 8, y: yOf(value) + 4, "text-anchor": "end" }, value);
  }
  const transform = `translate(14 ${height / 2 + 4}) rotate(-90)`;
  add(svg, "text", { transform, "text-anchor": "middle" }, label);
  add(svg, "line", { class: "cursor", y1: 0, y2: height + Math.min(foot, 8) });
  return yOf;
}

function plotPsnr() {
  const svg = byId("psnr-plot"), both = shown(run.psnr).concat(shown(run.psnr_coded));
  const yOf = startPlot(svg, "Luma PSNR (dB)", smallest(both) - 1, largest(both) + 1, 150, 8);
  for (const [name, values] of [["coded", run.psnr_coded], ["received", run.psnr]]) {
    const points = shown(values).map((value, i) => `${xOf(run.first + i)},${yOf(value)}`).join(" ");
    add(svg, "polyline", { class: name, points });
  }
}

function plotLoss() {
  const svg = byId("loss-plot"), height = 80;
  const total = run.lost_high.map((high, frame) => high + run.lost_low[frame]);
  const marked = run.retransmitted.some(Boolean) || run.repair.some(Boolean);
  const top = Math.max(largest(shown(total)), 1) * (marked ? 1.4 : 1);
  const yOf = startPlot(svg, data.words.lost, 0, top, height, 38);
  const width = Math.min(Math.max(0.8 * (xOf(1) - xOf(0)), 1), 14), half = Math.max(width / 3, 2);
  const draw = (name, values, shape) => {
    const shapes = shown(values).map((value, i) => (value ? shape(xOf(run.first + i), value) : ""));
    add(svg, "path", { class: name, d: shapes.join("") });
  };
  const bar = (x, count) => `M${x - width / 2} ${height}V${yOf(count)}h${width}V${height}z`;
  draw("low", total, bar);
  draw("high", run.lost_high, bar);
  draw("repair", run.repair, (x) => `M${x} 2l${half} 5l${-half} 5l${-half} -5z`);
  draw("resent", run.retransmitted, (x) => `M${x} 15l${half} 9h${-2 * half}z`);
  byId("marks").hidden = !marked;
  const start = run.time_s[run.first], end = run.time_s[run.last];
  for (const time of end > start ? ticks(start, end, 10) : [start]) {
    const x = LEFT + (RIGHT - LEFT) * (time - start) / (end - start || 1);
    add(svg, "text", { x, y: height + 18, "text-anchor": "middle" }, time);
  }
  add(svg, "text", { x: (LEFT + RIGHT) / 2, y: height + 34, "text-anchor": "middle" }, "Time (s)");
}

function paint(view, sheetName, place) {
  const sheet = sheets[run.sheets[sheetName]], context = byId(`view-${view}`).getContext("2d");
  const x = (place % run.across) * run.pitch_x, y = Math.floor(place / run.across) * run.pitch_y;
  if (sheet.complete) {
    context.drawImage(sheet, x, y, run.width, run.height, 0, 0, run.width, run.height);
  }
  return context;
}

function fade(context) {
  context.save();
  for (const [mode, colour] of [["saturation", "grey"], ["source-over", "#fff9"]]) {
    Object.assign(context, { globalCompositeOperation: mode, fillStyle: colour });
    context.fillRect(0, 0, run.width, run.height);
  }
  context.restore();
}

function showFrame() {
  const place = slider.valueAsNumber, frame = run.frames[place];
  paint("source", "source", place);
  paint("received", "received", place);
  fade(paint("lost", "source", place));
  paint("lost", "lost", place);
  if ("leak" in run.sheets) {
    fade(paint("leak", "source", place));
    paint("leak", "leak", place);
  }
  for (const cursor of document.querySelectorAll(".cursor")) {
    cursor.setAttribute("x1", xOf(frame));
    cursor.setAttribute("x2", xOf(frame));
  }
  byId("readout").textContent =
    `Frame ${frame} at ${run.time_s[frame].toFixed(2)} s: ${run.psnr[frame].toFixed(2)} dB ` +
    `(coded ${run.psnr_coded[frame].toFixed(2)}). ` +
    `${data.words.lost}: ${run.lost_high[frame]} ${data.words.high}, ` +
    `${run.lost_low[frame]} ${data.words.low}.` +
    (run.retransmitted[frame] ? ` Sent again: ${run.retransmitted[frame]}.` : "") +
    (REPAIRS[run.repair[frame]] ?? "") + (run.frozen[frame] ? " Frozen." : "");
}

function goTo(frame) {
  const distances = run.frames.map((kept) => Math.abs(kept - frame));
  slider.value = distances.indexOf(smallest(distances));
  showFrame();
}

function chooseRun(index, frame) {
  run = data.runs[index];
  Object.assign(run, { first: run.frames[0], last: run.frames.at(-1) });
  byId("leak-figure").hidden = !("leak" in run.sheets);
  slider.max = run.frames.length - 1;
  for (const canvas of document.querySelectorAll("#player canvas")) {
    Object.assign(canvas, { width: run.width, height: run.height });
  }
  byId("window").textContent = run.frames.length < run.psnr.length
    ? `The player holds ${run.frames.length} of the ${run.psnr.length} frames, ` +
      `from ${run.time_s[run.first].toFixed(1)} to ${run.time_s[run.last].toFixed(1)} s.` : "";
  plotPsnr();
  plotLoss();
  goTo(run.first <= frame && frame <= run.last ? frame : run.worst_frame);
}

function togglePlay() {
  const step = () => {
    slider.value = (slider.valueAsNumber + 1) % run.frames.length;
    showFrame();
  };
  const periodMs = 1000 * (run.time_s[run.last] - run.time_s[run.first]) / Math.max(run.frames.length - 1, 1);
  timer = timer ? clearInterval(timer) : setInterval(step, Math.min(Math.max(periodMs, 16), 500));
  byId("play").textContent = timer ? "Pause" : "Play";
}

function followPointer(event) {
  if (!event.buttons) return;
  const box = event.currentTarget.getBoundingClientRect();
  const x = WIDTH * (event.clientX - box.left) / box.width;
  goTo(run.first + (x - LEFT) / (RIGHT - LEFT) * (run.last - run.first));
}

data.runs.forEach(({ label }) => byId("run").add(new Option(label)));
byId("run").onchange = (event) => chooseRun(event.target.selectedIndex, run.frames[slider.value]);
byId("play").onclick = togglePlay;
byId("worst").onclick = () => goTo(run.worst_frame);
slider.oninput = showFrame;
for (const svg of document.querySelectorAll("#player svg")) {
  svg.onpointerdown = svg.onpointermove = followPointer;
}
chooseRun(0, run.worst_frame);
