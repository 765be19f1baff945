// The certificate that clients must trust for inspected HTTPS, and how they come to.

import {byId, facts, make, show} from "./dom.js";

const WARNING_MS = 30 * 24 * 3600 * 1000;

const command = text => make("code", text);
const day = ms => new Date(ms).toISOString().slice(0, 10);
const install = (path, update) =>
  command(`sudo install -D -m 644 copse-ca.pem ${path}\n${update}`);
const LOCAL_ROOT = "/usr/local/share/ca-certificates/copse.crt";

const steps = () => [
  ["Debian, Ubuntu, Alpine", install(LOCAL_ROOT, "sudo update-ca-certificates")],
  ["Fedora", install("/etc/pki/ca-trust/source/anchors/copse.pem", "sudo update-ca-trust")],
  ["macOS", command("sudo security add-trusted-cert -d -r trustRoot " +
                    "-k /Library/Keychains/System.keychain copse-ca.pem")],
  ["Windows", [command("certutil -addstore Root copse-ca.pem"), " as an administrator"]],
  ["Firefox", "Settings, Privacy & Security, View Certificates, Authorities, Import; " +
              "trust it to identify websites"],
  ["Chromium", [command("certutil -d sql:$HOME/.pki/nssdb -A -t C,, -n Copse -i copse-ca.pem"),
                " on Linux only"]],
  ["Python, pip", [command("export REQUESTS_CA_BUNDLE=/etc/ssl/certs/ca-certificates.crt"),
                   " after the system’s step; on Fedora the file is ca-bundle.crt"]],
  ["Node, npm", command("export NODE_EXTRA_CA_CERTS=\"$PWD/copse-ca.pem\"")],
  ["Docker", [command("sudo systemctl restart docker"),
              " after the system’s step; each image that fetches needs that step too"]],
];

export function authorityWarning({authority, now_ms: now}) {
  if (!authority || authority.expires_ms - now > WARNING_MS)
    return false;
  return `The authority for HTTPS ${authority.expires_ms > now ? "expires" : "expired"} on ` +
    `${day(authority.expires_ms)}. Make a new one with “copse ca init”.`;
}

export function showAuthority({authority}) {
  byId("authority-card").hidden = !authority;
  if (!authority)
    return;
  show("authority", facts([
    ["Authority", authority.subject],
    ["Valid until", day(authority.expires_ms)],
    ["SHA-256 fingerprint", make("span.fingerprint", authority.sha256)],
  ]));
  show("trusting", facts(steps()));
}
