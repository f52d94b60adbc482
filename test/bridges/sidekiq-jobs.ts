// Jobs as each version writes them, with what their tasks must be.
const JID = "b4a577edbccf1d805744efa9";
const ARGS = '[9007199254740993, 1.0, "\\u00e9é", {"b":1,"a":[]}]';
const activeJob = (wrapper: string, createdAt: string) =>
  `{"retry":true,"queue":"mail","wrapped":"WelcomeJob","args":[{"job_class":"WelcomeJob","job_id":"0b1e5a4c-6f1d-4a57-9d0e-2f7c1f6a9b11","provider_job_id":null,"queue_name":"mail","priority":null,"arguments":[{"_aj_globalid":"gid://shop/User/1"},1.0],"executions":0,"exception_executions":{},"locale":"de","timezone":"UTC","enqueued_at":"2026-03-01T10:00:00.000000000Z","scheduled_at":null}],"class":"${wrapper}","jid":"${JID}","created_at":${createdAt},"enqueued_at":${createdAt}}`;
const welcome = {
  name: "WelcomeJob",
  payload: '[{"_aj_globalid":"gid://shop/User/1"},1.0]',
  tags: { "activejob.job_id": "0b1e5a4c-6f1d-4a57-9d0e-2f7c1f6a9b11", "activejob.locale": "de" },
};
const anHourAgo = Date.now() - 3_600_000;

export const JOBS = [
  {
    what: "a Sidekiq 7 job",
    job: `{"retry":true,"queue":"mail","args":${ARGS},"class":"Mail::Send","tags":["eu"],"jid":"${JID}","created_at":1772359200.123456,"enqueued_at":1772359200.1236}`,
    task: { name: "Mail::Send", payload: ARGS, maxRetries: 25, tags: { "sidekiq.jid": JID, "sidekiq.tags": '["eu"]' } },
  },
  {
    what: "a Sidekiq 8 job",
    job: `{"retry":3,"queue":"mail","args":${ARGS},"class":"Send","jid":"${JID}","created_at":1772359200123,"enqueued_at":1772359200124}`,
    task: { name: "Send", payload: ARGS, maxRetries: 3 },
  },
  {
    what: "a job with no retries and no jid",
    job: `{"retry":false,"queue":"mail","args":[],"class":"Send"}`,
    task: { payload: "[]", maxRetries: 0 },
  },
  {
    what: "a job that has failed twice",
    job: `{"retry":5,"queue":"mail","args":[],"class":"Send","jid":"${JID}","created_at":1772359200.1,"error_message":"no","error_class":"IOError","failed_at":1772359201123,"retry_count":1,"retried_at":1772359221123}`,
    task: { maxRetries: 3 },
  },
  ...[anHourAgo / 1000, anHourAgo].map((failedAt, index) => ({
    what: `a Sidekiq ${7 + index} job with half an hour of retry_for left`,
    job: `{"retry":true,"retry_for":5400,"queue":"mail","args":[],"class":"Send","jid":"${JID}","failed_at":${failedAt},"retry_count":4}`,
    task: { maxRetries: 7 },
  })),
  {
    what: "ActiveJob on Sidekiq 7",
    job: activeJob("ActiveJob::QueueAdapters::SidekiqAdapter::JobWrapper", "1772359200.123"),
    task: welcome,
  },
  { what: "ActiveJob on Sidekiq 8", job: activeJob("Sidekiq::ActiveJob::Wrapper", "1772359200123"), task: welcome },
  {
    what: "a go-workers2 job",
    job: `{"queue":"mail","class":"Add","args":null,"jid":"${JID}","enqueued_at":1772359200.1,"at":1772359200.1}`,
    task: { name: "Add", payload: "null", maxRetries: 0 },
  },
  {
    what: "a go-workers2 job that has failed",
    job: `{"queue":"mail","class":"Add","args":{"n":1},"jid":"${JID}","at":1772359200.1,"retry":true,"retry_max":4,"retry_count":0,"error_message":"no","failed_at":"2026-03-01 10:00:01 UTC"}`,
    task: { payload: '{"n":1}', maxRetries: 3 },
  },
];
