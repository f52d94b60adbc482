// The definitions: all that a producer needs to import.
import { defineTask } from "baton-queue";

/** Takes a file's path, and gives how often each word occurs in it. */
export const countWords = defineTask("count-words");

/** Takes the counts of many files, and gives the totals with the commonest long words. */
export const mergeCounts = defineTask("merge-counts");
