// Worker runs the tasks of the queue "go".
package main

import (
	"context"
	"fmt"
	"log"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"syscall"
	"time"

	"example.com/baton/baton"
	pb "example.com/baton/gen/baton/v1"
)

func sum(_ context.Context, numbers struct{ A, B *float64 }) (float64, error) {
	if numbers.A == nil || numbers.B == nil {
		return 0, fmt.Errorf("%w: sum needs a and b", baton.ErrPermanent)
	}
	return *numbers.A + *numbers.B, nil
}

// top finds the most frequent word, and of several the first in the alphabet.
func top(_ context.Context, counts map[string]int) (string, error) {
	best := ""
	for _, word := range slices.Sorted(maps.Keys(counts)) {
		if counts[word] > counts[best] {
			best = word
		}
	}
	return best, nil
}

func sleep(ctx context.Context, seconds float64) (float64, error) {
	select {
	case <-time.After(time.Duration(seconds * float64(time.Second))):
		return seconds, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func main() {
	conn, err := baton.Connect()
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	defer stop()

	worker := baton.Worker{
		Client:      pb.NewWorkerServiceClient(conn),
		Queue:       "go",
		Handlers:    map[string]baton.Handler{"sum": baton.JSON(sum), "top": baton.JSON(top), "sleep": baton.JSON(sleep)},
		Concurrency: setting("WORKER_CONCURRENCY", 10),
		Grace:       time.Duration(setting("WORKER_GRACE_SECONDS", 25)) * time.Second,
	}
	worker.Run(ctx)
}

func setting(name string, usual int) int {
	text := os.Getenv(name)
	if text == "" {
		return usual
	}
	value, err := strconv.Atoi(text)
	if err != nil || value < 1 {
		log.Fatalf("%s is %q, but must be a whole number from 1", name, text)
	}
	return value
}
