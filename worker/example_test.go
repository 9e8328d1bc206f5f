package worker_test

import (
	"context"
	"fmt"
	"os"

	"google.golang.org/grpc"

	"github.com/lowbid-project/lowbid/coordinator"
	"github.com/lowbid-project/lowbid/internal/cluster/inproc"
	"github.com/lowbid-project/lowbid/worker"
)

// Run outlasts coordinators, and returns only when its context ends or one refuses it,
// as here. The coordinator's example has a worker that computes.
func ExampleRun() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	dir, _ := os.MkdirTemp("", "cluster")
	defer os.RemoveAll(dir)
	c, err := coordinator.New(ctx, coordinator.Config{DataDir: dir, Version: "v2"})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer c.Close()
	conn := inproc.New() // in real use, what grpc.NewClient returns
	c.Register(conn)
	go func() {
		defer stop()
		fmt.Println(worker.Run(ctx, worker.Config{
			Connect: func(context.Context) (grpc.ClientConnInterface, error) { return conn, nil },
			Name:    "old", Slots: 4, Version: "v1",
		}))
	}()
	_ = c.Run(ctx)
	// Output: the coordinator refused this worker: worker old is version v1 and this coordinator is v2; run the same program on both
}
