// Numbers for reading. Levels keep the API's own digits; only charts, sorting and percentages go through floats.

/** @param {string | number | null | undefined} value */
export const grouped = (value) =>
  value == null ? "" : String(value).replace(/^(-?\d+)/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));

/** @param {string | number | null | undefined} fraction */
export const percent = (fraction) => (fraction == null ? "" : `${(Number(fraction) * 100).toFixed(2)}%`);

/** @param {string | null | undefined} value */
export const rounded = (value, decimals = 4) => (value == null ? "" : grouped(Number(value).toFixed(decimals)));

/** @param {string} time */
export const instant = (time) => `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;

/** @param {string} date @param {number} months */
export function monthsBefore(date, months) {
  const day = new Date(date);
  day.setUTCMonth(day.getUTCMonth() - months);
  return day.toISOString().slice(0, 10);
}

/** One line of CSV. Text that a spreadsheet would run as a formula gets an apostrophe. @param {unknown[]} cells */
export function csvLine(cells) {
  const field = (/** @type {unknown} */ cell) => {
    const text = String(cell ?? "");
    const inert = /^\s*[=+\-@]|^[\t\r\n]/.test(text) && !/^-\d+(\.\d+)?$/.test(text) ? `'${text}` : text;
    return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  return `${cells.map(field).join(",")}\r\n`;
}
