// The drain workload of workloads.js, for Asynq.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hibiken/asynq"
)

type payload struct {
	N    int    `json:"n"`
	Text string `json:"text"`
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	var options struct {
		URL, Queue         string
		Count, Concurrency int
	}
	must(0, json.Unmarshal([]byte(os.Args[1]), &options))
	redis := must(asynq.ParseRedisURI(options.URL))

	client := asynq.NewClient(redis)
	for n := range options.Count {
		body := must(json.Marshal(payload{n, strings.Repeat("x", 80)}))
		must(client.Enqueue(asynq.NewTask("job", body), asynq.Queue(options.Queue), asynq.Retention(24*time.Hour)))
	}

	runs := make([]atomic.Int32, options.Count)
	var left sync.WaitGroup
	left.Add(options.Count)
	handle := func(_ context.Context, task *asynq.Task) error {
		var job payload
		must(0, json.Unmarshal(task.Payload(), &job))
		if runs[job.N].Add(1) > 1 {
			log.Fatalf("task %d ran twice", job.N)
		}
		defer left.Done()
		_, err := task.ResultWriter().Write([]byte(strconv.Itoa(job.N)))
		return err
	}

	inspector := asynq.NewInspector(redis)
	server := asynq.NewServer(redis, asynq.Config{
		Concurrency: options.Concurrency,
		Queues:      map[string]int{options.Queue: 1},
		LogLevel:    asynq.ErrorLevel,
	})
	start := time.Now()
	must(0, server.Start(asynq.HandlerFunc(handle)))
	left.Wait()
	for must(inspector.GetQueueInfo(options.Queue)).Completed < options.Count {
		time.Sleep(time.Millisecond)
	}
	fmt.Printf("{\"per second\": %f}\n", float64(options.Count)/time.Since(start).Seconds())
	server.Shutdown()
}
