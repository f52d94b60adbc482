import { DIAGNOSES, diagnoseTransport, type Diagnosis } from "../sql/failure.js";

const DUPLICATE_KEY = 1062;

const TOO_LARGE: Diagnosis = {
  fate: "refused",
  code: "failed_precondition",
  problem: "needs a max_allowed_packet of 16 MiB or more",
};
const TOO_OLD: Diagnosis = {
  fate: "refused",
  code: "failed_precondition",
  problem: "did not understand a statement: Baton needs MySQL 8.0 or MariaDB 10.6",
};
const UNSAFE_LOGIN: Diagnosis = {
  fate: "refused",
  code: "failed_precondition",
  problem: "needs a safe way to receive the password: set sslmode, serverPublicKey or allowPublicKeyRetrieval",
};

const BY_NUMBER: readonly (readonly [readonly number[], Diagnosis])[] = [
  // A deadlock, a row that changed under a snapshot, a key that another took first, a table that was just made.
  [[1213, 1020, DUPLICATE_KEY, 1412], DIAGNOSES.clash],
  [[1205], DIAGNOSES.lock],
  [[1146], DIAGNOSES.noTables],
  [[1045, 1130, 1251, 1698, 1820, 1862, 3118, 4151], DIAGNOSES.login],
  [[1049], DIAGNOSES.noDatabase],
  [[1044, 1142, 1143, 1227], DIAGNOSES.privilege],
  [[3159], DIAGNOSES.tls],
  [[1021, 1114], DIAGNOSES.full],
  [[1290, 1792, 1836], DIAGNOSES.readOnly],
  [[1040, 1047, 1203, 1226, 1969, 3024], DIAGNOSES.busy],
  [[1153, 1301], TOO_LARGE],
  [[1064], TOO_OLD],
  // A shutdown, a kill or a broken connection, which can come while a commit is under way.
  [[1053, 1158, 1159, 1160, 1161, 1180, 1317, 1927, 4031], DIAGNOSES.unreachable],
];

/** The server's number for the error. The system's own numbers are negative. */
function numberOf(error: unknown): number | undefined {
  const number = error instanceof Error && "errno" in error ? Number(error.errno) : 0;
  return number > 0 ? number : undefined;
}

export function isDuplicate(error: unknown): boolean {
  return numberOf(error) === DUPLICATE_KEY;
}

export function diagnose(error: unknown): Diagnosis {
  if (error instanceof Error && "code" in error && error.code === "PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED")
    return UNSAFE_LOGIN;
  const number = numberOf(error);
  if (number === undefined) return diagnoseTransport(error);
  return BY_NUMBER.find(([numbers]) => numbers.includes(number))?.[1] ?? DIAGNOSES.other;
}
