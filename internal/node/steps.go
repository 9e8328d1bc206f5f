package node

import (
	"context"
	"errors"

	"google.golang.org/grpc"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// parentHost is what a coordinator's task.Host has beyond that public interface.
type parentHost interface {
	Steps() grpc.ClientConnInterface
	Scratch() (string, error)
}

// Steps lets a running job have steps. Jobs that the client submits or resubmits are
// stopped, removed and scheduled with that job, and one that is done is not run again
// with the same settings. scratch is a new folder, which the caller deletes.
func Steps(host task.Host) (steps Client, scratch string, err error) {
	parent, ok := host.(parentHost)
	if !ok {
		return nil, "", errors.New("this host cannot run a job that has steps")
	}
	if scratch, err = parent.Scratch(); err != nil {
		return nil, "", err
	}
	conn := parent.Steps()
	return &client{
		connect:   func(ctx context.Context) (grpc.ClientConnInterface, error) { return conn, ctx.Err() },
		close:     func() error { return nil },
		inProcess: true,
	}, scratch, nil
}
