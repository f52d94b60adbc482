import Database from "better-sqlite3";
import { describeConformance } from "../support/conformance.js";

describeConformance("sqlite", {
  publishing: true,
  begin(url) {
    const connection = new Database(url.slice("sqlite:".length)).exec("BEGIN IMMEDIATE");
    return { connection, end: (how) => connection.exec(how).close() };
  },
});
