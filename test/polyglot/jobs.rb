# An application's jobs, for the real Sidekiq to queue and to run.
require "logger"
require "sidekiq"
require "active_job"

redis = { url: ENV.fetch("REDIS_URL"), namespace: ENV["NAMESPACE"] }.compact
Sidekiq.configure_client { |config| config.redis = redis }
Sidekiq.configure_server { |config| config.redis = redis }
ActiveJob::Base.queue_adapter = :sidekiq
ActiveJob::Base.logger = Logger.new(nil)

class Mailer
  include Sidekiq::Worker
  sidekiq_options queue: "mail", retry: 5

  def perform(*args)
    raise "the mail server is down" if args == ["fail"]

    puts "mailed #{args.inspect} as #{jid}"
    $stdout.flush
  end
end

class WelcomeJob < ActiveJob::Base
  queue_as :mail
end
