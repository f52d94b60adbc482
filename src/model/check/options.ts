import { invalid } from "../errors.js";

/** A misspelt option would otherwise be ignored, and leave its default in force. */
export function refuseUnknown(options: unknown, known: readonly string[], prefix = ""): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw invalid(prefix.slice(0, -1) || "options", `must be an object, with any of: ${known.join(", ")}`);
  }
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined && !known.includes(key)) {
      throw invalid(prefix + key, `is not an option here: use one of ${known.join(", ")}`);
    }
  }
}
