// The head from above, nose up.

import { station } from "./api.js";
import { fill, svg } from "./dom.js";

const RIM = 100;
const LARGEST_DISC = 17.5;

function place(site) {
  const [down, around] = station.about.angles[site];
  const [reach, angle] = [(RIM * down) / 90, (Math.PI * around) / 180];
  return [reach * Math.sin(angle), -reach * Math.cos(angle)];
}

function outline() {
  return [
    svg("path", { class: "skull", d: "M-13-121Q-4-138 0-138T13-121" }),
    [-1, 1].map((side) => svg("ellipse", { class: "skull", cx: 124 * side, rx: 9, ry: 21 })),
    svg("circle", { class: "skull", r: 123 }),
    svg("text", { class: "side", x: -115, y: -110 }, "Left"),
    svg("text", { class: "side", x: 115, y: -110 }, "Right"),
  ];
}

/** `look(site)` gives `{kind, below, badge, attributes}`. Labels that are no site are left out. */
export function drawHead(node, labels, look) {
  const sites = Object.keys(station.about.angles).filter((site) => labels.includes(site));
  const places = sites.map(place);
  const discs = sites.map((site, index) => {
    const [x, y] = places[index];
    const gaps = places.filter((_, other) => other !== index).map(([u, v]) => Math.hypot(x - u, y - v));
    const scale = Math.min(1, Math.min(...gaps) / (2 * LARGEST_DISC + 1));
    const { kind = "", below, badge, attributes } = look(site);
    return svg(
      "g",
      { class: `site ${kind}`, transform: `translate(${x} ${y}) scale(${scale})`, "data-site": site, ...attributes },
      svg("circle", { class: "disc", r: LARGEST_DISC }),
      svg("text", { y: below ? -4 : 0 }, site),
      below && svg("text", { class: "below", y: 7.5 }, below),
      badge && svg("g", { class: "badge", transform: "translate(13 -14.5)" }, svg("circle", { r: 6 }), svg("text", {}, badge)),
    );
  });
  node.setAttribute("viewBox", "-140 -142 280 284");
  fill(node, outline(), discs);
}
