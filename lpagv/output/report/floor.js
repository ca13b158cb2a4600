"use strict";
// Plays the film of `floor.html`. Its times are in seconds. A shot lasts until the AGV's next one.
const film = JSON.parse(document.getElementById("film").textContent);
const [play, slider, clock, speed, layer] = ["play", "time", "clock", "speed", "agvs"].map(id => document.getElementById(id));
const BAYS_IN_A_RING = 6;
let now = 0;
let lastFrame = null; // when the last frame was drawn; null while paused
let nextFrame = null;

const marks = film.shots.map((_, number) => {
  const mark = layer.appendChild(document.createElementNS(layer.namespaceURI, "circle"));
  mark.setAttribute("r", film.radius);
  mark.appendChild(document.createElementNS(layer.namespaceURI, "title")).textContent = `AGV ${number + 1}`;
  return mark;
});

function shotAt(shots, time) {
  let last = 0;
  while (last + 1 < shots.length && shots[last + 1][0] <= time) last += 1;
  const [since, start, end, loads, isBlocked, isInBay, arrives] = shots[last];
  return { since, start, end, loads, isBlocked, isInBay, arrives };
}

function onTheTrack(shot, time) {
  const [from, to] = [film.points[shot.start], film.points[shot.end]];
  const share = shot.arrives > shot.since ? Math.min((time - shot.since) / (shot.arrives - shot.since), 1) : 1;
  return [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])];
}

function inTheBay(shot, othersThere) {
  const [x, y] = film.points[shot.end];
  const angle = (2 * Math.PI * (othersThere + 0.75)) / BAYS_IN_A_RING;
  const distance = film.radius * (2.6 + 2 * Math.floor(othersThere / BAYS_IN_A_RING));
  return [x + distance * Math.cos(angle), y + distance * Math.sin(angle)];
}

function draw() {
  const inBays = new Map();
  film.shots.forEach((shots, number) => {
    const shot = shotAt(shots, now);
    const othersThere = inBays.get(shot.end) || 0;
    if (shot.isInBay) inBays.set(shot.end, othersThere + 1);
    const [x, y] = shot.isInBay ? inTheBay(shot, othersThere) : onTheTrack(shot, now);
    const classes = ["agv", shot.loads && "loaded", shot.isBlocked && "blocked", shot.isInBay && "in-bay"];
    marks[number].setAttribute("cx", x);
    marks[number].setAttribute("cy", y);
    marks[number].setAttribute("class", classes.filter(Boolean).join(" "));
  });
  slider.value = now;
  clock.textContent = `${Math.floor(now / 60)}:${String(Math.floor(now % 60)).padStart(2, "0")}`;
}

function pause() {
  cancelAnimationFrame(nextFrame);
  lastFrame = null;
  play.textContent = "Play";
}

function frame() {
  const time = performance.now();
  now = Math.min(now + (Number(speed.value) * (time - lastFrame)) / 1000, film.length);
  lastFrame = time;
  draw();
  if (now < film.length) nextFrame = requestAnimationFrame(frame);
  else pause();
}

play.addEventListener("click", () => {
  if (lastFrame !== null) return pause();
  if (now >= film.length) now = 0;
  lastFrame = performance.now();
  play.textContent = "Pause";
  frame();
});

slider.addEventListener("input", () => {
  now = Number(slider.value);
  draw();
});

draw();
