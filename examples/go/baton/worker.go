package baton

import (
	"context"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	pb "example.com/baton/gen/baton/v1"
)

// A Worker runs the tasks of one queue.
type Worker struct {
	Client      pb.WorkerServiceClient
	Queue       string
	Handlers    map[string]Handler
	Concurrency int
	// Grace is how long running tasks get at a shutdown, before they are handed back.
	Grace time.Duration

	mu     sync.Mutex
	leases map[string]*lease
}

// A lease is held until the server revokes it, or until it has gone unrenewed for its length.
type lease struct {
	length time.Duration
	expiry *time.Timer
	held   context.Context
	end    context.CancelFunc
}

// Run works until ctx ends, then drains.
func (w *Worker) Run(ctx context.Context) {
	host, _ := os.Hostname()
	id := fmt.Sprintf("%s:%d", host, os.Getpid())
	w.leases = map[string]*lease{}
	alive, exit := context.WithCancel(context.WithoutCancel(ctx))
	defer exit()
	working, handBack := context.WithCancel(alive)
	defer handBack()
	context.AfterFunc(ctx, func() {
		log.Print("draining")
		time.AfterFunc(w.Grace, handBack)
	})
	go w.sendHeartbeats(alive)
	log.Printf("worker %s is taking tasks from %s", id, w.Queue)

	var running sync.WaitGroup
	slots := make(chan struct{}, w.Concurrency)
	for ctx.Err() == nil {
		select {
		case slots <- struct{}{}:
			<-slots // There is room, and only this loop takes any.
		case <-ctx.Done():
			continue
		}
		// The wait is short because it is never cancelled: a cancel could cross with an answer that holds tasks.
		reply, err := w.Client.ClaimTasks(alive, &pb.ClaimTasksRequest{
			WorkerId: id,
			Queues:   []string{w.Queue},
			Names:    slices.Collect(maps.Keys(w.Handlers)),
			MaxTasks: uint32(cap(slots) - len(slots)),
			Wait:     durationpb.New(2 * time.Second),
		})
		if err != nil {
			pause("claim", err)
		}
		for _, attempt := range reply.GetAttempts() {
			slots <- struct{}{}
			lease := w.hold(attempt.Lease, reply.LeaseDuration.AsDuration())
			if attempt.RunAlone {
				running.Wait()
			}
			running.Go(func() {
				outcome := release() // If it was claimed as the signal came, or lost while it waited.
				if ctx.Err() == nil && lease.held.Err() == nil {
					outcome = w.handle(working, lease, attempt)
				}
				w.finish(lease.held, attempt, outcome)
				lease.expiry.Stop()
				lease.end()
				<-slots
			})
			if attempt.RunAlone {
				running.Wait()
			}
		}
	}
	running.Wait()

	farewell, cancel := context.WithTimeout(alive, time.Second)
	defer cancel()
	_, _ = w.Client.RetireWorker(farewell, &pb.RetireWorkerRequest{WorkerId: id}) // Or it drops off the list by itself.
}

func (w *Worker) hold(token string, length time.Duration) *lease {
	held, end := context.WithCancel(context.Background())
	w.mu.Lock()
	defer w.mu.Unlock()
	w.leases[token] = &lease{length: length, expiry: time.AfterFunc(length, end), held: held, end: end}
	return w.leases[token]
}

func (w *Worker) handle(working context.Context, lease *lease, attempt *pb.Attempt) *pb.Outcome {
	ctx, stop := context.WithTimeout(working, attempt.Timeout.AsDuration())
	defer stop()
	context.AfterFunc(lease.held, stop)

	log.Printf("task %s started", attempt.TaskId)
	defer log.Printf("task %s ended", attempt.TaskId)
	return w.Handlers[attempt.Name].outcome(ctx, attempt.Payload)
}

// finish reports the outcome, for as long as the lease holds.
func (w *Worker) finish(held context.Context, attempt *pb.Attempt, outcome *pb.Outcome) {
	outcome.Lease = attempt.Lease
	for held.Err() == nil {
		_, err := w.Client.FinishTasks(context.WithoutCancel(held), &pb.FinishTasksRequest{Outcomes: []*pb.Outcome{outcome}})
		if err == nil {
			return
		}
		pause("finish", err)
	}
}

func (w *Worker) sendHeartbeats(ctx context.Context) {
	for ctx.Err() == nil {
		w.mu.Lock()
		maps.DeleteFunc(w.leases, func(_ string, lease *lease) bool { return lease.held.Err() != nil })
		leases := maps.Clone(w.leases)
		w.mu.Unlock()
		if len(leases) == 0 {
			time.Sleep(100 * time.Millisecond)
		} else if err := w.renew(ctx, leases); err != nil && ctx.Err() == nil {
			pause("send a heartbeat", err)
		}
	}
}

// renew sends one heartbeat. The server renews at once, then holds its answer until it revokes a lease or the wait ends.
func (w *Worker) renew(ctx context.Context, leases map[string]*lease) error {
	var renewals []*pb.Renewal
	wait, sent := time.Second, time.Now()
	for token, lease := range leases {
		renewals = append(renewals, &pb.Renewal{Lease: token})
		wait = min(wait, lease.length/3)
	}
	reply, err := w.Client.Heartbeat(ctx, &pb.HeartbeatRequest{Renewals: renewals, Wait: durationpb.New(wait)})
	if err != nil {
		return err
	}
	for _, lease := range leases {
		lease.expiry.Reset(lease.length - time.Since(sent))
	}
	for _, revocation := range reply.Revoked {
		leases[revocation.Lease].end()
	}
	return nil
}

func pause(what string, err error) {
	log.Printf("cannot %s, and will try again: %v", what, err)
	time.Sleep(500 * time.Millisecond)
}
