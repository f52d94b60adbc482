package baton

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	pb "example.com/baton/gen/baton/v1"
)

// A Handler runs one attempt. It must return soon after its context ends.
type Handler func(ctx context.Context, payload []byte) (result []byte, err error)

// ErrPermanent, wrapped in a handler's error, fails the task whatever retries it has left.
var ErrPermanent = errors.New("permanent failure")

const maxResultBytes = 1 << 20

// JSON makes a handler of a function whose payload and result are JSON.
func JSON[Payload, Result any](run func(context.Context, Payload) (Result, error)) Handler {
	return func(ctx context.Context, encoded []byte) ([]byte, error) {
		var payload Payload
		if err := json.Unmarshal(encoded, &payload); err != nil && len(encoded) > 0 {
			return nil, fmt.Errorf("%w: %w", ErrPermanent, err)
		}
		result, err := run(ctx, payload)
		if err != nil {
			return nil, err
		}
		return json.Marshal(result)
	}
}

// outcome runs the handler and says how the attempt ended.
func (handle Handler) outcome(ctx context.Context, payload []byte) (outcome *pb.Outcome) {
	defer func() {
		if cause := recover(); cause != nil {
			outcome = failure(&pb.Failure{Message: fmt.Sprint("panic: ", cause), Stack: string(debug.Stack())})
		}
	}()
	result, err := handle(ctx, payload)
	switch {
	case err == nil && len(result) > maxResultBytes:
		message := fmt.Sprintf("the result is %d bytes, and at most 1 MiB can be sent", len(result))
		return failure(&pb.Failure{Message: message, Permanent: true})
	case err == nil:
		return &pb.Outcome{Kind: &pb.Outcome_Success{Success: &pb.Success{Result: result}}}
	case errors.Is(ctx.Err(), context.Canceled):
		return release()
	default:
		return failure(&pb.Failure{Message: err.Error(), Permanent: errors.Is(err, ErrPermanent), TimedOut: ctx.Err() != nil})
	}
}

func release() *pb.Outcome {
	return &pb.Outcome{Kind: &pb.Outcome_Release{Release: &pb.Release{}}}
}

func failure(failure *pb.Failure) *pb.Outcome {
	// Protobuf refuses anything but UTF-8, and the server keeps only a few kilobytes.
	failure.Message = strings.ToValidUTF8(failure.Message[:min(len(failure.Message), 4096)], "?")
	return &pb.Outcome{Kind: &pb.Outcome_Failure{Failure: failure}}
}
