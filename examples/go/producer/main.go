// Producer adds one task and prints its result: ./run producer [NAME JSON]
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"os"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"example.com/baton/baton"
	pb "example.com/baton/gen/baton/v1"
)

func main() {
	// With an id of our own, the call is safe to repeat after an error.
	spec := &pb.TaskSpec{Id: rand.Text(), Name: "sum", Queue: "go", Payload: []byte(`{"a": 5, "b": 4}`)}
	if len(os.Args) == 3 {
		spec.Name, spec.Payload = os.Args[1], []byte(os.Args[2])
	} else if len(os.Args) != 1 {
		log.Fatal("usage: producer [NAME JSON]")
	}
	result, err := run(context.Background(), spec)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n", result)
}

func run(ctx context.Context, spec *pb.TaskSpec) ([]byte, error) {
	conn, err := baton.Connect()
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	tasks := pb.NewTaskServiceClient(conn)
	if _, err := tasks.AddTask(ctx, &pb.AddTaskRequest{Task: spec, Watch: true}); err != nil {
		return nil, err
	}
	for {
		reply, err := tasks.GetTask(ctx, &pb.GetTaskRequest{Id: spec.Id, Wait: durationpb.New(5 * time.Second)})
		if err != nil {
			return nil, err
		}
		switch task := reply.Task; task.State {
		case pb.TaskState_TASK_STATE_SUCCEEDED:
			return task.Result, nil
		case pb.TaskState_TASK_STATE_FAILED, pb.TaskState_TASK_STATE_CANCELLED:
			return nil, fmt.Errorf("task %s did not succeed: %s", task.Id, task.Errors[len(task.Errors)-1].Message)
		}
	}
}
