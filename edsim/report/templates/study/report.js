"use strict";
// The page holds every plan already. This only chooses which is shown, and reads no names.
document.documentElement.classList.add("scripted");

const all = (selector) => [...document.querySelectorAll(selector)];
const partsOf = (key) => all("[data-plan]").filter((part) => part.dataset.plan === key);
const pointOf = (row) => partsOf(row.dataset.plan).find((part) => part.matches(".point"));

function choose(key) {
  if (!partsOf(key).length) return;
  for (const part of all("[data-plan]")) {
    const chosen = part.dataset.plan === key;
    part.classList.toggle("chosen", chosen);
    if (part.matches(".point")) part.setAttribute("tabindex", chosen ? "0" : "-1");
    if (part.matches("tr")) part.setAttribute("aria-current", chosen);
  }
}

function revealPlan() {
  const plans = document.getElementById("plans");
  const { top, bottom } = plans.getBoundingClientRect();
  if (top < 0 || bottom > innerHeight) plans.scrollIntoView({ block: "nearest" });
}

// Points lie closer together than a finger is wide.
function nearestPoint(event) {
  const distance = (point) => {
    const box = point.querySelector(".dot").getBoundingClientRect();
    return Math.hypot(box.x + box.width / 2 - event.clientX, box.y + box.height / 2 - event.clientY);
  };
  return all(".point").reduce((one, other) => (distance(other) < distance(one) ? other : one));
}

// With three or more objectives: of the plans within the caps, keep the best for each budget.
function applyCaps() {
  const caps = all(".caps select").map((select) => Number(select.value));
  const rows = all("tr[data-costs]").map((row) => [row, row.dataset.costs.split(" ").map(Number)]);
  rows.sort(([, one], [, other]) => one[0] - other[0] || one[1] - other[1]);
  const kept = [];
  let best = Infinity;
  for (const [row, [, result, ...further]] of rows) {
    const keep = result < best && further.every((cost, n) => cost <= caps[n] + 1e-9);
    if (keep) {
      best = result;
      kept.push(row);
    }
    for (const part of [row, pointOf(row)]) part.classList.toggle("spare", !keep);
  }
  const line = kept.map((row) => pointOf(row).dataset.at).join(" ");
  document.querySelector("#front polyline").setAttribute("points", line);
  document.getElementById("shown").textContent =
    `Best for some budget: ${kept.length} of ${rows.length} plans. The rest are left out.`;
  return kept;
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#plan-']");
  const inPlot = event.target.closest("#front .plot") && event.detail > 0;
  const part = inPlot ? nearestPoint(event) : event.target.closest("tr[data-plan]");
  if (!part && !link) return;
  event.preventDefault();
  choose(part ? part.dataset.plan : link.getAttribute("href").replace("#plan-", ""));
  if (inPlot) part.focus({ preventScroll: true });
  else revealPlan();
});

document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
  const part = event.target.closest(".point, tr[data-plan]");
  if (!step || !part || event.altKey || event.metaKey) return;
  event.preventDefault();
  const peers = part.matches("tr") ? [...part.parentNode.children] : all(".point");
  const shown = peers.filter((peer) => peer === part || !peer.matches(".spare:not(.featured)"));
  const next = shown[shown.indexOf(part) + step];
  if (!next) return;
  choose(next.dataset.plan);
  (next.querySelector("a") ?? next).focus();
});

for (const select of all(".caps select")) {
  select.addEventListener("change", () => {
    const kept = applyCaps();
    if (kept.length && !kept.some((row) => row.matches(".chosen"))) choose(kept[0].dataset.plan);
  });
}

if (all(".caps select").length) applyCaps();
const followAddress = () => choose(location.hash.replace("#plan-", ""));
choose(document.querySelector(".plan.chosen")?.dataset.plan);
followAddress();
addEventListener("hashchange", followAddress);
