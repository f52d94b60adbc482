// Latest prints the result of the chain that a schedule last started, and waits for one if need be: ./run latest NAME
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"example.com/baton/baton"
	pb "example.com/baton/gen/baton/v1"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: latest SCHEDULE")
	}
	conn, err := baton.Connect()
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	ctx := context.Background()
	id, err := latestRun(ctx, pb.NewScheduleServiceClient(conn), os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	result, err := resultOf(ctx, pb.NewTaskServiceClient(conn), id)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", result)
}

func latestRun(ctx context.Context, schedules pb.ScheduleServiceClient, name string) (string, error) {
	for ; ; time.Sleep(250 * time.Millisecond) {
		reply, err := schedules.GetSchedule(ctx, &pb.GetScheduleRequest{Name: name})
		if err != nil {
			return "", err
		}
		if runs := reply.Schedule.Runs; len(runs) > 0 && runs[len(runs)-1].Id != "" {
			return runs[len(runs)-1].Id, nil
		}
	}
}

func resultOf(ctx context.Context, tasks pb.TaskServiceClient, id string) ([]byte, error) {
	for {
		reply, err := tasks.GetChain(ctx, &pb.GetChainRequest{Id: id, Wait: durationpb.New(5 * time.Second)})
		if err != nil {
			return nil, err
		}
		switch chain := reply.Chain; chain.State {
		case pb.TaskState_TASK_STATE_SUCCEEDED:
			return chain.Result, nil
		case pb.TaskState_TASK_STATE_FAILED, pb.TaskState_TASK_STATE_CANCELLED:
			return nil, fmt.Errorf("chain %s did not succeed: %s", id, chain.Error.GetMessage())
		}
	}
}
