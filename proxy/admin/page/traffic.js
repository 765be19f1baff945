// What was saved, for which hosts, and what could not be.

import {hasToken} from "./api.js";
import {byId, make, meter, show, table} from "./dom.js";
import {capitalised, count, percent, plural, size} from "./format.js";

const total = ({local, peer, origin}) => local + peer + origin;

const figure = (label, value, detail) =>
  make("div", make("dt", label), make("dd.figure", value), make("dd.quiet", detail));

export function showFigures({traffic, node, group}) {
  const {bytes, requests} = traffic;
  const split = series => group && total(series) > 0 &&
    `${percent(series.local / total(series))} here, ` +
    `${percent(series.peer / total(series))} at peers`;
  const others = [
    traffic.tunnels > 0 && `${count(traffic.tunnels)} tunnelled`,
    traffic.denied > 0 && `${count(traffic.denied)} denied`,
    traffic.failed > 0 && `${count(traffic.failed)} failed`,
  ].filter(Boolean);

  show("figures",
    figure("Saved since start", size(traffic.saved_bytes),
      `of ${size(total(bytes))} served${group ? " to this node’s clients" : ""}`),
    figure("Byte hit ratio", percent(traffic.byte_hit_ratio),
      split(bytes) || `${size(bytes.origin)} from origins`),
    figure("Request hit ratio", percent(traffic.hit_ratio),
      split(requests) || `of ${plural(total(requests), "request")}`),
    figure("Requests a second", count(node.requests_per_s),
      others.length > 0 ? `so far ${others.join(", ")}` : "none denied or failed"));
}

export function showHosts({top_hosts: lists, top_hosts_withheld: refusal}) {
  // The other refusals are those that no token helps.
  const needsToken = !lists && refusal.includes("Bearer");
  const hosts = lists ? lists[`by_${byId("host-order").elements.order.value}`] : [];

  byId("host-order").hidden = hosts.length === 0;
  byId("unlock").hidden = !needsToken;
  show("token-error", needsToken && hasToken() && "The node did not accept that token.");
  if (hosts.length > 0)
    show("hosts", table(["Host", "Requests", "Served", "Saved"], hosts.map(host =>
      [host.host, count(host.requests), size(host.bytes), percent(host.byte_hit_ratio)])));
  else
    show("hosts", !needsToken && make("p.quiet", lists ? "None yet." : `${capitalised(refusal)}.`));
}

export function showNotStored({not_stored: reasons}) {
  const all = reasons.reduce((sum, reason) => sum + reason.responses, 0);

  show("not-stored", reasons.length === 0 && make("p.quiet", "None so far."),
    reasons.map(({text, responses}) => make("div.reason",
      make("p.pair", make("span", capitalised(text)), make("span", count(responses))),
      meter(responses / all))));
}
