export const whole = (count) => count.toLocaleString("en-US");
export const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
