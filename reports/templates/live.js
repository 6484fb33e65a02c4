// Keeps the status page current: fetches it again, and replaces the parts that changed.
"use strict";

const POLL_MILLISECONDS = 1500;
// A hidden tab asks now and then, so that its title still shows an alarm.
const HIDDEN_POLL_MILLISECONDS = 30000;
const PATIENCE_MILLISECONDS = 10000;

// The daemon's own markup of each part, before times are put in words.
let served = markupOf(document);
let heard = hearing(document);
let timer = null;

function markupOf(page) {
  return new Map([...page.querySelectorAll("[id]")].map((part) => [part.id, part.outerHTML]));
}

// Ages count from the daemon's clock, so a wrong clock here does not change them.
function hearing(page) {
  return { now: Number(page.querySelector("meta[name=now]").content), at: Date.now() };
}

function ageText(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return seconds < 2 ? "just now" : `${Math.floor(seconds / size)} ${unit} ago`;
}

function showTimes() {
  const now = heard.now + (Date.now() - heard.at) / 1000;
  for (const time of document.querySelectorAll("time[data-age], time[data-clock]")) {
    const { age, clock } = time.dataset;
    const text = age ? ageText(now - age) : clockText(clock, now - clock > 43200);
    if (time.textContent !== text) time.textContent = text;
    time.title = new Date(1000 * (age ?? clock)).toString();
  }
}

function show(page) {
  const fresh = markupOf(page);
  heard = hearing(page);
  document.title = page.title;
  if ([...fresh.keys()].join() !== [...served.keys()].join()) {
    Object.values(Chart.instances).forEach((chart) => chart.destroy());
    document.body.replaceChildren(...page.body.children);
    drawChart();
  } else {
    for (const [id, markup] of fresh) {
      if (markup === served.get(id)) continue;
      const [old, part] = [document, page].map((each) => each.getElementById(id));
      if (id === "chart") {
        old.dataset.chart = part.dataset.chart;
        drawChart();
      } else {
        old.replaceWith(part);
      }
    }
  }
  served = fresh;
}

function showLoss(lost) {
  const notice = document.querySelector(".lost");
  notice.hidden = !lost;
  notice.querySelector("time").dataset.age = heard.now;
  if (lost) document.title = "No answer · brinkwatch";
}

async function poll() {
  clearTimeout(timer);
  timer = null;
  try {
    const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    const response = await fetch(location.href, { signal });
    if (!response.ok) throw new Error(response.statusText);
    show(new DOMParser().parseFromString(await response.text(), "text/html"));
    showLoss(false);
  } catch {
    // A proxy's own page ends here too, since it lacks the daemon's time.
    showLoss(true);
  }
  showTimes();
  timer = setTimeout(poll, document.hidden ? HIDDEN_POLL_MILLISECONDS : POLL_MILLISECONDS);
}

showTimes();
setInterval(showTimes, 1000);
timer = setTimeout(poll, POLL_MILLISECONDS);
document.addEventListener("visibilitychange", () => timer !== null && !document.hidden && poll());
