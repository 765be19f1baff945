// Figures in words. What is not known is a dash.

const orDash = format => value => (value === null || Number.isNaN(value) ? "–" : format(value));

export const count = orDash(value =>
  value.toLocaleString("en", {maximumFractionDigits: value < 10 ? 1 : 0}));

export const percent = orDash(ratio => `${(100 * ratio).toFixed(1)}%`);

export const plural = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export const size = orDash(bytes => {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

  while (bytes >= 1024 && units.length > 1) {
    bytes /= 1024;
    units.shift();
  }
  return `${Number(bytes.toFixed(bytes < 100 ? 1 : 0))}\u00a0${units[0]}`;
});

export const duration = orDash(seconds => {
  const [length, unit] = [[86400, "day"], [3600, "hour"], [60, "minute"]]
    .find(([each]) => seconds >= 2 * each || seconds === each) || [1, "second"];

  return plural(Math.floor(seconds / length), unit);
});

// As exactly as periods of that length need.
export function moment(ms, stepSeconds) {
  const time = {hour: "numeric", minute: "2-digit"};
  const more = stepSeconds < 60 ? {second: "2-digit"} : {month: "short", day: "numeric"};

  return new Date(ms).toLocaleString([], {...time, ...more});
}

export const capitalised = text => text.charAt(0).toUpperCase() + text.slice(1);
