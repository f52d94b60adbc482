// Package baton connects to a Baton server, and speaks its worker protocol.
package baton

import (
	"cmp"
	"context"
	"os"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
)

// Connect makes a client of the server that BATON_SERVER names.
func Connect() (*grpc.ClientConn, error) {
	address, secure := strings.CutPrefix(cmp.Or(os.Getenv("BATON_SERVER"), "127.0.0.1:50051"), "grpcs://")
	transport := insecure.NewCredentials()
	if secure {
		transport = credentials.NewTLS(nil)
	}
	redial := backoff.DefaultConfig
	redial.MaxDelay = time.Second
	return grpc.NewClient(strings.TrimPrefix(address, "grpc://"),
		grpc.WithTransportCredentials(transport),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: redial, MinConnectTimeout: 5 * time.Second}),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second}),
		grpc.WithUnaryInterceptor(call),
	)
}

// call gives each call a deadline and the key. Waiting for the connection lets it outlast a short restart.
func call(ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	if key := os.Getenv("BATON_API_KEY"); key != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+key)
	}
	return invoke(ctx, method, request, reply, conn, append(options, grpc.WaitForReady(true))...)
}
