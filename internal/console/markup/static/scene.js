// What the console sends of a recording, and the questions that a page asks of it.

/**
 * Unix milliseconds, metres east and north, km/h and degrees. The last two are −1 if unavailable.
 * @typedef {[number, number, number, number, number]} Fix
 * @typedef {{token: string, messages: number, first: number, last: number, flags: string[], paths: Fix[][]}} Vehicle
 * @typedef {{east: number, north: number}} Place
 * @typedef {Place & {metres: number}} Circle
 * @typedef {object} Scene
 * @property {{text: string, warning: boolean}[]} notes
 * @property {{messages: number, limit: number, first: number, last: number}} [tooMany]
 * @property {{latitude: number, longitude: number}} origin
 * @property {Vehicle[]} vehicles
 * @property {number} gapMillis
 */

/**
 * Where a path is at a time: between two fixes, or briefly at the last before a gap.
 * @param {Fix[]} path
 * @param {number} time
 * @param {number} gapMillis
 * @returns {Fix | null}
 */
export function fixAt(path, time, gapMillis) {
  const lingerMillis = 300;
  let low = 0;
  for (let high = path.length; low < high;) {
    const middle = (low + high) >> 1;
    if (path[middle][0] <= time) low = middle + 1;
    else high = middle;
  }
  const before = path[low - 1];
  const after = path[low];
  if (!before) return after[0] - time <= lingerMillis ? after : null;
  if (!after || after[0] - before[0] > gapMillis) return time - before[0] <= lingerMillis ? before : null;
  const part = (time - before[0]) / (after[0] - before[0]);
  const between = (/** @type {1 | 2} */ i) => before[i] + part * (after[i] - before[i]);
  return [time, between(1), between(2), before[3], before[4]];
}

/**
 * The signed position nearest to a place, within a period.
 * @param {Vehicle} vehicle
 * @param {Place} place
 * @param {number} from
 * @param {number} to
 */
export function nearest(vehicle, place, from, to) {
  let metres = Infinity;
  for (const path of vehicle.paths) {
    for (const [time, east, north] of path) {
      if (from <= time && time <= to) metres = Math.min(metres, Math.hypot(east - place.east, north - place.north));
    }
  }
  return metres;
}

/**
 * The highest claimed speed, or −1 if there is none.
 * @param {Vehicle} vehicle
 */
export function topSpeed(vehicle) {
  return vehicle.paths.reduce((top, path) => path.reduce((most, fix) => Math.max(most, fix[3]), top), -1);
}

/**
 * What is wrong with a flagged vehicle, in a word or three.
 * @param {Vehicle} vehicle
 */
export function suspicion(vehicle) {
  return vehicle.paths.length > 1 ? `poses as ${vehicle.paths.length}` : 'impossible';
}

/**
 * @param {Scene} scene
 * @param {Place} place
 */
export function degrees({ origin }, place) {
  const perDegree = 6371008.8 * Math.PI / 180;
  const longitude = origin.longitude + place.east / perDegree / Math.cos(origin.latitude * Math.PI / 180);
  return `${(origin.latitude + place.north / perDegree).toFixed(5)}, ${longitude.toFixed(5)}`;
}

/**
 * A time as YYYY-MM-DDTHH:MM:SS.s in the browser's zone, which is what its fields take.
 * @param {number} time
 */
export function localStamp(time) {
  return new Date(time - new Date(time).getTimezoneOffset() * 60000).toISOString().slice(0, 21);
}

/**
 * A time in the browser's zone, and in UTC if that differs, as the other pages write it.
 * @param {number} time
 * @returns {[string, string]}
 */
export function clocks(time) {
  const [local, utc] = [localStamp(time), new Date(time).toISOString().slice(0, 21)];
  const day = (/** @type {string} */ stamp) => new Date(`${stamp}Z`).toUTCString().slice(5, 16).replace(/^0/, '');
  if (local === utc) return [`${day(utc)}, ${utc.slice(11)} UTC`, ''];
  const otherDay = day(local) === day(utc) ? '' : day(utc).slice(0, -4);
  return [`${day(local)}, ${local.slice(11)} local`, `${otherDay}${utc.slice(11)} UTC`];
}
