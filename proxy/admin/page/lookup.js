// One URL, as GET /explain tells of it.

import {ask} from "./api.js";
import {byId, facts, make, show} from "./dom.js";
import {capitalised, count, duration, size} from "./format.js";

const joined = (...parts) => capitalised(parts.filter(Boolean).join(" · "));

function copyFacts(copy) {
  const places = [copy.in_memory && "in memory", copy.on_disk && "on disk"].filter(Boolean);

  return [
    ["Copy", joined(copy.arriving ? "arriving" : places.join(" and "),
      copy.status && `status ${copy.status}`,
      Number.isInteger(copy.size) && size(copy.size),
      copy.slices && `${copy.slices.here} of ${copy.slices.total} slices`)],
    ["Freshness", "fresh" in copy && joined(copy.fresh ? "fresh" : "stale",
      `${duration(copy.age_s)} old`, `lasts ${duration(copy.lifetime_s)} (${copy.lifetime_from})`)],
    ["Next use", joined(copy.next_use)],
  ];
}

function planText(plan) {
  return plan && joined(plan.keep ? "keeps a copy here" : "keeps no copy here",
    plan.home && `the nearest other is at ${plan.home}`);
}

function describe(answer) {
  const {copies, not_stored: unkept, holders, demand, worth, route, strategy} = answer;

  return facts([
    [answer.rule ? "Key" : "URL", make("code", answer.key)],
    ["Rule", answer.rule && [answer.rule.name, ...answer.rule.actions].join(" · ")],
    ...(copies.length > 0 ? copies.flatMap(copyFacts) : [["Copy", "None at this node"]]),
    ["Not stored", unkept && joined(unkept.reason, `${duration(unkept.ago_s)} ago`)],
    ["Peers", route && (holders.map(holder => holder.node).join(", ") || "None has it")],
    ["Demand", demand &&
      `${count(demand.clients)} from clients, ${count(demand.peers)} from peers`],
    ["Worth", worth && joined(worth.reason)],
    ["Plan", planText(answer.plan)],
    ["Route", route && route.mode === "tree" && [...route.path, "the origin"].join(" → ")],
    ["Strategy", route && strategy && `${strategy.name} · ${strategy.meaning || strategy.reason}`],
  ]);
}

async function explain(url) {
  try {
    const response = await ask(`explain?url=${encodeURIComponent(url)}`);
    const answer = await response.json();

    if (response.status === 401)
      return make("p.bad", "Enter the token under “Top hosts” first.");
    return response.ok ? describe(answer) : make("p.bad", `${capitalised(answer.error)}.`);
  } catch (error) {
    return make("p.bad", `The look-up failed: ${error.message}.`);
  }
}

export function startLookup() {
  let latest = null;

  byId("lookup").onsubmit = async event => {
    event.preventDefault();
    latest = event;

    const explanation = await explain(byId("url").value.trim());

    if (latest === event)
      show("explanation", explanation);
  };
}
