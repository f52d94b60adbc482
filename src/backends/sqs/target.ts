import { Agent as HttpAgent } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { SQSClient, type SQSClientConfig } from "@aws-sdk/client-sqs";
import { MINUTE, SECOND, type Millis } from "../../model/time.js";
import { badUrl, parseServerUrl } from "../url.js";

/** Where an SQS is, and how Baton uses it. */
export interface SqsTarget {
  /** How messages name the service. */
  readonly name: string;
  readonly connect: () => SQSClient;
  /** How long a call waits for its answer, beyond a long poll. */
  readonly timeout: Millis;
}

const TIMEOUT: Millis = 5 * SECOND;

/** `sqs://REGION`. Without a key in the URL, the SDK finds credentials in its usual places. */
export function targetOfUrl(text: string): SqsTarget {
  const { hosts, username, password, path, options } = parseServerUrl(text);
  const [{ host: region, port }, ...others] = hosts;
  if (!/^[a-z0-9-]+$/.test(region) || port !== undefined || others.length > 0 || path !== "") {
    throw badUrl(text, "needs a region in place of a host, and no path, as in sqs://eu-west-1");
  }
  if ((username === undefined) !== (password === undefined)) {
    throw badUrl(text, "needs both an access key and its secret, or neither");
  }
  const endpoint = options.text("endpoint");
  if (endpoint !== undefined && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint))) {
    throw badUrl(text, "needs an http:// or https:// URL for endpoint");
  }
  const timeout = options.integer("timeout", { min: 100, max: 10 * MINUTE }) ?? TIMEOUT;
  options.refuseOthers();
  const credentials = username && password ? { accessKeyId: username, secretAccessKey: password } : undefined;
  const name = endpoint === undefined ? `SQS in ${region}` : `SQS at ${new URL(endpoint).host}`;
  return { name, timeout, connect: () => clientWith({ region, endpoint, credentials }) };
}

/** Baton connects as the user's client does, on connections of its own, which its long polls would otherwise use up. */
export function targetOfClient({ config }: SQSClient): SqsTarget {
  const { region, endpoint, credentials, useFipsEndpoint, useDualstackEndpoint } = config;
  const connect = (): SQSClient => clientWith({ region, endpoint, credentials, useFipsEndpoint, useDualstackEndpoint });
  return { name: "SQS", timeout: TIMEOUT, connect };
}

function clientWith(config: SQSClientConfig): SQSClient {
  // Each long poll holds a socket, and the SDK's own agents stop at 50.
  const agent = { keepAlive: true, maxSockets: Infinity };
  return new SQSClient({
    ...config,
    requestHandler: { httpAgent: new HttpAgent(agent), httpsAgent: new HttpsAgent(agent) },
    // A call that fails is never sent later, and every call goes to the one endpoint.
    maxAttempts: 1,
    useQueueUrlAsEndpoint: false,
  });
}
