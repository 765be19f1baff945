// The group's tree, and its plans.

import {byId, make, meter, show, table} from "./dom.js";
import {capitalised, count, duration, percent, plural, size} from "./format.js";

const TONES = {serving: "good", up: "good", down: "bad", silent: "bad", unknown: "quiet"};

export const health = (state, words = state) =>
  make(`span.health.${TONES[state] || "warn"}`, capitalised(words));

function fill(label, tier) {
  return tier && make("div.fill",
    make("p.pair", make("span.quiet", label),
      make("span", `${size(tier.bytes)} of ${size(tier.limit)}`)),
    meter(tier.limit > 0 ? tier.bytes / tier.limit : 0));
}

function load(node) {
  if (node.requests_per_s === null)
    return node.heard_s === null ? "Not heard from" : `Last heard ${duration(node.heard_s)} ago`;
  return `${count(node.requests_per_s)} requests/s` +
    (node.hit_ratio === null ? "" : ` · ${percent(node.hit_ratio)} hits`);
}

function nodeCard(tag, node) {
  const card = make(`${tag}.node`,
    make("div.pair",
      make("h3", node.name, node.is_self && make("span.quiet", " · this node")),
      health(node.health)),
    make("p.quiet", load(node)), fill("Memory", node.memory), fill("Disk", node.disk));

  card.title = [node.address, node.connections !== null && plural(node.connections, "connection")]
    .filter(Boolean).join(", ");
  return card;
}

const nodesIn = item =>
  (item.children ? item.children.reduce((sum, child) => sum + nodesIn(child), 0) : 1);

function branch(tag, item) {
  if (!item.children)
    return nodeCard(tag, item);
  return make(`${tag}.cluster`,
    make("p", item.name && [make("b", item.name), " · "],
      `${plural(nodesIn(item), "node")} within distance ${item.diameter}`),
    make("ul", item.children.map(child => branch("li", child))));
}

export function showGroup({group, node, traffic}) {
  if (group) {
    show("group-summary", `${group.nodes_up} of ${group.nodes} up · Redis ${group.redis}`);
    show("group", branch("div", group.tree));
  } else {
    show("group-summary", "In no group");
    show("group", nodeCard("div", {...node, health: node.state, hit_ratio: traffic.hit_ratio}));
  }
}

const PLAN_ROWS = {
  "Predicted saving": plan => percent(plan.predicted_saving),
  "Achieved saving": plan => percent(plan.achieved_saving),
  "Moved": plan => size(plan.moved_bytes),
  "Objects placed": plan => count(plan.planned_objects),
};

export function showEpoch({epoch}) {
  byId("epoch-card").hidden = !epoch;
  if (!epoch)
    return;

  const plans = [["Last", epoch.last], ["Current", epoch.current]].filter(([, plan]) => plan);

  show("epoch-summary", `Next plan in ${duration(epoch.ends_in_s)}`);
  show("epoch", plans.length === 0
    ? make("p.quiet", "The group makes its first plan when this epoch ends.")
    : table(["Epoch", ...plans.map(([title]) => title)], Object.entries(PLAN_ROWS)
      .map(([label, cell]) => [label, ...plans.map(([, plan]) => cell(plan))])));
}
