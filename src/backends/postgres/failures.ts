import { DIAGNOSES, diagnoseTransport, type Diagnosis } from "../sql/failure.js";

const BY_STATE: readonly (readonly [RegExp, Diagnosis])[] = [
  // The last four are what the loser of a race to create the tables hears.
  [/^(40001|40P01|23505|42P06|42P07|42710)/, DIAGNOSES.clash],
  [/^55P03/, DIAGNOSES.lock],
  [/^(42P01|3F000)/, DIAGNOSES.noTables],
  [/^28/, DIAGNOSES.login],
  [/^3D000/, DIAGNOSES.noDatabase],
  [/^42501/, DIAGNOSES.privilege],
  [/^53100/, DIAGNOSES.full],
  [/^25006/, DIAGNOSES.readOnly],
  [/^(53|57014|57P03)/, DIAGNOSES.busy],
  // These can come while a commit is under way. 40003 is CockroachDB's word for that.
  [/^(08|57|58|XX|40003)/, DIAGNOSES.unreachable],
];

/** The SQLSTATE, if the server sent the error. Known by shape, since the user's copy of the driver need not be ours. */
export function stateOf(error: unknown): string | undefined {
  return error instanceof Error && "severity" in error && "code" in error ? String(error.code) : undefined;
}

export function diagnose(error: unknown): Diagnosis {
  const state = stateOf(error);
  if (state === undefined) return diagnoseTransport(error);
  // PgBouncer gives one code to all of its errors.
  if (state === "08P01" && /authentication failed|no such user/.test(String(error))) return DIAGNOSES.login;
  if (state === "08P01" && String(error).includes("no such database")) return DIAGNOSES.noDatabase;
  return BY_STATE.find(([pattern]) => pattern.test(state))?.[1] ?? DIAGNOSES.other;
}
