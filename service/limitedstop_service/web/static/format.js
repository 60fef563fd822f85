// Figures as the terminal and the report write them.

/**
 * @param {number} value
 * @param {number} digits
 */
export function number(value, digits = 0) {
  return formatted(value, digits, "negative");
}

/**
 * @param {number} value
 * @param {number} digits
 */
export function signed(value, digits = 0) {
  return formatted(value, digits, "exceptZero");
}

/**
 * One rider's minutes, with a second decimal where the first would say little.
 * @param {number} minutes
 */
export function minutesEach(minutes) {
  return signed(minutes, Math.abs(minutes) >= 0.995 ? 1 : 2);
}

/**
 * With its sign, for a narrow column.
 * @param {number} value
 */
export function brief(value) {
  return Math.abs(value) >= 9999.5 ? `${signed(value / 1000)}k` : signed(value);
}

/** @param {number} minutes */
export function headway(minutes) {
  return `every ${number(minutes, 1).replace(/\.0$/, "")} min`;
}

/**
 * @param {number} count
 * @param {string} one
 * @param {string} several
 */
export function counted(count, one, several = `${one}s`) {
  return `${number(count)} ${count === 1 ? one : several}`;
}

/**
 * A request that does not know today's service is held against all-stop service.
 * @param {{ baseline: string } | null} answer
 */
export function beforeInWords(answer) {
  return answer?.baseline === "all-stop service" ? "Before" : "Today";
}

/** @type {Map<string, Intl.NumberFormat>} */
const formats = new Map();

/**
 * @param {number} value
 * @param {number} digits
 * @param {"negative" | "exceptZero"} signDisplay
 */
function formatted(value, digits, signDisplay) {
  const key = `${digits} ${signDisplay}`;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay };
  const format = formats.get(key) ?? new Intl.NumberFormat("en-US", options);
  formats.set(key, format);
  return format.format(value).replace("-", "−");
}
