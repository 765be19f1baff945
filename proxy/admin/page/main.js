// Asks for GET /status again and again, and shows it.

import {ask, keepToken} from "./api.js";
import {authorityWarning, showAuthority} from "./authority.js";
import {showChart, startChart} from "./chart.js";
import {byId, facts, make, show} from "./dom.js";
import {duration, moment, plural} from "./format.js";
import {health, showEpoch, showGroup} from "./group.js";
import {startLookup} from "./lookup.js";
import {showFigures, showHosts, showNotStored} from "./traffic.js";

const REFRESH_MS = 2000;

let status = null;

// The script has the address at which this browser can reach the proxy.
async function showSetup() {
  const script = await (await ask("proxy.pac")).text();
  const [, proxy] = script.match(/PROXY ([^;]+)/) || [];

  show("setup", !proxy ? make("p.warn", script) : facts([
    ["Automatic proxy configuration", make("code", new URL("proxy.pac", location).href)],
    ["Or, as the HTTP proxy", make("code", proxy)],
    ["From a terminal", make("code", `curl -i -x ${proxy} http://example.com/`)],
  ]));
}

function warnings({node, group, traffic}) {
  return [
    authorityWarning(status),
    traffic.tunnels > 0 && traffic.hit_ratio === null &&
      "So far there were only tunnels. HTTPS is cached only for the hosts in https.inspect.",
    node.state === "draining" && "This node is finishing its requests, and will then stop.",
    node.state === "offline" && "This node is offline: it serves what it has, and asks no origin.",
    group && group.redis !== "connected" &&
      "Redis is unreachable. This node goes on with what it last knew of its peers.",
    group && group.tree_mismatches > 0 &&
      `The tree file differs at ${plural(group.tree_mismatches, "node")}. Give all the same one.`,
  ].filter(Boolean);
}

function isUnused({traffic}) {
  return traffic.hit_ratio === null && traffic.tunnels + traffic.denied + traffic.failed === 0;
}

function showStatus() {
  const {node} = status;

  document.title = `${node.name} · Copse`;
  document.body.classList.remove("silent");
  document.querySelector("main").hidden = false;
  byId("welcome").hidden = !isUnused(status);
  byId("savings").hidden = isUnused(status);
  show("name", node.name);
  show("version", `Copse ${node.version}`);
  show("uptime", `Up ${duration(node.uptime_s)}`);
  show("state", health(node.state));
  show("notices", warnings(status).map(text => make("p.notice.warn", text)));
  for (const part of [showFigures, showChart, showGroup, showEpoch, showHosts, showNotStored])
    part(status);
  showAuthority(status);
}

function showSilence() {
  const since = status ? ` These figures are from ${moment(status.now_ms, 1)}.` : "";

  document.title = "Not answering · Copse";
  document.body.classList.add("silent");
  show("uptime");
  show("state", health("silent", "not answering"));
  show("notices", make("p.notice.bad",
    `This node does not answer.${since} The page keeps trying.`));
}

async function refresh() {
  try {
    const response = await ask("status");

    if (!response.ok)
      throw new Error(response.statusText);
    status = await response.json();
    if (isUnused(status))
      await showSetup();
  } catch (error) {
    showSilence();
    return;
  }
  showStatus();
}

async function keepRefreshing() {
  try {
    if (!document.hidden || !status)
      await refresh();
  } finally {
    setTimeout(keepRefreshing, REFRESH_MS);
  }
}

byId("host-order").onchange = () => showHosts(status);
byId("unlock").onsubmit = event => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  event.target.reset();
  refresh();
};
startChart();
startLookup();
keepRefreshing();
