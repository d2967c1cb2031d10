// Zoom and pan change a drawing's viewBox. Its dots and labels keep their size on the screen.
function view(svg, x, y, width) {
  const scale = Math.min(Math.max(width / {{ width }}, 0.05), 2);
  svg.setAttribute("viewBox", [x, y, scale * {{ width }}, scale * {{ height }}].join(" "));
  svg.style.setProperty("--scale", Math.min(scale, 1));
}

function zoom(svg, factor, across = 0.5, down = 0.5) {
  const box = svg.viewBox.baseVal;
  const scale = Math.min(Math.max(box.width * factor / {{ width }}, 0.05), 2);
  const [width, height] = [scale * {{ width }}, scale * {{ height }}];
  view(svg, box.x + (box.width - width) * across, box.y + (box.height - height) * down, width);
}

const pointers = new Map();
let dragged = 0;

addEventListener("wheel", (event) => {
  const svg = event.target.closest("svg.ring");
  if (!svg || !(event.ctrlKey || svg === document.activeElement)) return;
  event.preventDefault();
  const place = svg.getBoundingClientRect();
  zoom(svg, Math.exp(event.deltaY / 400), (event.x - place.x) / place.width, (event.y - place.y) / place.height);
}, { passive: false });

addEventListener("pointerdown", (event) => {
  const svg = event.target.closest("svg.ring");
  dragged = 0;
  if (svg) pointers.set(event.pointerId, { svg, x: event.x, y: event.y });
});

addEventListener("pointermove", (event) => {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const { svg } = last, box = svg.viewBox.baseVal;
  const other = [...pointers.values()].find((pointer) => pointer !== last);
  const from = (point) => Math.hypot(point.x - other.x, point.y - other.y) || 1;
  const unit = 1 / svg.getScreenCTM().a;
  if (other) zoom(svg, from(last) / from(event));
  else view(svg, box.x - (event.x - last.x) * unit, box.y - (event.y - last.y) * unit, box.width);
  dragged += Math.hypot(event.x - last.x, event.y - last.y);
  Object.assign(last, { x: event.x, y: event.y });
});

for (const end of ["pointerup", "pointercancel"]) addEventListener(end, (event) => pointers.delete(event.pointerId));
addEventListener("dragstart", (event) => event.target.closest?.("svg.ring") && event.preventDefault());

addEventListener("click", (event) => {
  const figure = event.target.closest("figure"), svg = figure?.querySelector("svg.ring");
  const factor = event.target.dataset?.zoom;
  if (dragged > 5) event.preventDefault();
  else if (factor === "0") view(svg, 0, 0, {{ width }});
  else if (event.target.matches("[data-fill]")) document.body.classList.toggle("filled");
  else if (factor) zoom(svg, Number(factor));
  else if (event.target.matches("line")) figure.querySelector("output").textContent = event.target.textContent;
});

// Pointing at a member dims all but its neighbours.
for (const kind of ["pointerover", "focusin"]) addEventListener(kind, (event) => {
  const svg = event.target.closest?.("svg.ring");
  const dot = event.target.closest?.(".dot") ?? (event.target.matches?.("svg a") && event.target.querySelector(".dot"));
  for (const marked of document.querySelectorAll(".near, .pointed")) marked.classList.remove("near", "pointed");
  if (!svg || !dot) return;
  svg.classList.add("pointed");
  dot.classList.add("near");
  for (const line of svg.querySelectorAll(`[data-ends~="${dot.dataset.dot}"]`)) {
    line.classList.add("near");
    for (const end of line.dataset.ends.split(" ")) svg.querySelector(`[data-dot="${end}"]`).classList.add("near");
  }
});

addEventListener("keydown", (event) => event.key === "Escape" && document.body.classList.remove("filled"));

// A worker's page is fetched again. Only its changing parts are replaced, so a form keeps its text.
const changing = (page) => [...page.querySelectorAll(".changing")];
let shown = changing(document).map((part) => part.innerHTML);

function update(fresh) {
  const [old, parts] = [changing(document), changing(fresh)];
  const box = document.querySelector("svg.ring")?.viewBox.baseVal, svg = fresh.querySelector("svg.ring");
  const before = shown;
  shown = parts.map((part) => part.innerHTML);
  if (box && svg) view(svg, box.x, box.y, box.width);
  if (old.length !== parts.length) document.querySelector("main").replaceWith(fresh);
  else parts.forEach((part, at) => shown[at] !== before[at] && old[at].replaceWith(part));
}

async function refresh() {
  const isSelecting = String(getSelection()) && !document.activeElement.matches("input");
  try {
    if (!(document.hidden || isSelecting || pointers.size || document.querySelector(".pointed"))) {
      const response = await fetch(location.origin + location.pathname + location.search);
      update(new DOMParser().parseFromString(await response.text(), "text/html").querySelector("main"));
      document.getElementById("stale").hidden = true;
    }
  } catch {
    document.getElementById("stale").hidden = false;
  }
  setTimeout(refresh, 2000);
}

if (document.querySelector("main[data-refreshes]")) setTimeout(refresh, 2000);
