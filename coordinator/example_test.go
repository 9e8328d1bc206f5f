package coordinator_test

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/lowbid-project/lowbid/coordinator"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
	"github.com/lowbid-project/lowbid/worker"
)

var shouted = make(chan []byte, 1)

func init() {
	task.RegisterKind("shout", func([]byte) (task.Func, error) {
		return func(_ context.Context, args []byte) ([]byte, error) { return bytes.ToUpper(args), nil }, nil
	})
	task.RegisterJob("shout", func(ctx context.Context, host task.Host) error {
		results, err := host.Run(ctx, []task.Task{{Kind: "shout", Args: host.Settings()}})
		if err == nil {
			shouted <- results[0].Data
		}
		return err
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A coordinator in a server of your own, with one worker and one job.
func Example() {
	ctx, stop := context.WithCancel(context.Background())
	dir := must(os.MkdirTemp("", "cluster"))
	defer os.RemoveAll(dir)
	c := must(coordinator.New(ctx, coordinator.Config{DataDir: dir}))
	defer c.Close()
	server, listener := grpc.NewServer(), must(net.Listen("tcp", "127.0.0.1:0"))
	c.Register(server)
	conn := must(grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()

	var running sync.WaitGroup
	defer running.Wait()
	defer server.Stop()
	defer stop()
	running.Go(func() { _ = server.Serve(listener) })
	running.Go(func() { _ = c.Run(ctx) })
	running.Go(func() {
		_ = worker.Run(ctx, worker.Config{Connect: func(context.Context) (grpc.ClientConnInterface, error) { return conn, nil }})
	})

	// Only the leader takes jobs.
	health := must(healthpb.NewHealthClient(conn).Watch(ctx, &healthpb.HealthCheckRequest{Service: "lowbid.v1.JobService"}))
	for leads := false; !leads; {
		leads = must(health.Recv()).GetStatus() == healthpb.HealthCheckResponse_SERVING
	}
	submission := must(pb.NewJobServiceClient(conn).Submit(ctx))
	_ = submission.Send(&pb.SubmitRequest{Id: "first", Kind: "shout", Settings: []byte("sold")})
	must(submission.CloseAndRecv())
	fmt.Printf("%s\n", <-shouted)
	// Output: SOLD
}
