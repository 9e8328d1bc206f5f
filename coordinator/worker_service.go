package coordinator

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lowbid-project/lowbid/internal/cluster/inproc"
	"github.com/lowbid-project/lowbid/internal/cluster/store"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

type workerService struct {
	pb.UnimplementedWorkerServiceServer
	coordinator *Coordinator
}

func (s *workerService) Session(stream pb.WorkerService_SessionServer) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	l, err := s.coordinator.leading()
	if err != nil {
		return err
	}
	hello := first.GetHello()
	if err := l.checkHello(hello); err != nil {
		l.log.Warn("worker refused", "reason", status.Convert(err).Message())
		return err
	}
	m, err := l.pool.join(hello.GetName(), int(hello.GetSlots()))
	if err != nil {
		return status.Error(codes.ResourceExhausted, err.Error())
	}
	log := l.log.With("worker", m.name)
	log.Info("worker joined", "slots", hello.GetSlots())
	// Work does not wait for etcd.
	recorded := make(chan error, 1)
	go func() {
		recorded <- l.term.AddMember(store.Member{ID: uint64(m.id), Name: m.name, Slots: int(hello.GetSlots()), Joined: time.Now().UTC()})
	}()

	cause := l.converse(m, stream)
	onPurpose := errors.Is(cause, io.EOF)
	l.pool.leave(m, onPurpose)
	if l.term.Context().Err() != nil {
		return errNotLeading
	}
	go func() {
		if err := errors.Join(<-recorded, l.term.RemoveMember(uint64(m.id))); err != nil && l.ctx.Err() == nil {
			log.Warn("cannot record membership", "error", err)
		}
	}()
	if onPurpose {
		log.Info("worker left")
		return nil
	}
	log.Warn("worker lost", "reason", cause)
	return status.Errorf(codes.Unavailable, "the coordinator dropped this worker: %v", cause)
}

func (l *leader) checkHello(hello *pb.Hello) error {
	name, slots := hello.GetName(), hello.GetSlots()
	if name == "" || len(name) > wire.MaxName || !printable(name) || slots < 1 || slots > wire.MaxSlots {
		return status.Errorf(codes.InvalidArgument, "a worker needs a printable name of 1 to %d bytes, and 1 to %d slots", wire.MaxName, wire.MaxSlots)
	}
	if err := l.mismatch("worker "+name, hello.GetVersion(), hello.GetArithmetic()); err != nil {
		return status.Error(codes.FailedPrecondition, wire.Text(err.Error()))
	}
	return nil
}

// printable reports whether text from the network is safe to show on a terminal.
func printable(text string) bool { return !strings.ContainsFunc(text, unicode.IsControl) }

// converse moves messages both ways, and returns why that ended. Its goroutines
// are freed from the stream when the handler returns.
func (l *leader) converse(m *member, stream pb.WorkerService_SessionServer) error {
	ctx, end := context.WithCancelCause(l.term.Context())
	defer end(nil)
	var watchdog wire.Watchdog
	go func() {
		for ctx.Err() == nil {
			request, err := stream.Recv()
			watchdog.Heard()
			if reply := request.GetReply(); reply != nil {
				err = l.pool.receive(m, reply)
			}
			if err != nil {
				end(err)
			}
		}
	}()
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-m.wake:
			}
			for _, message := range l.pool.takeOutbox(m) {
				if stream.Send(message) != nil {
					return // Recv tells why
				}
			}
		}
	}()
	return watchdog.Watch(ctx, func() { l.pool.heartbeat(m) })
}

func (s *workerService) Input(request *pb.InputRequest, stream pb.WorkerService_InputServer) error {
	l, err := s.coordinator.leading()
	if err != nil {
		return err
	}
	var hash task.Hash
	copy(hash[:], request.GetHash())
	input, found := l.pool.input(hash)
	if !found {
		return status.Error(codes.NotFound, "no running job has this input")
	}
	size := wire.ChunkSize
	if inproc.Carries(stream.Context()) {
		size = wire.Whole
	}
	for piece := range slices.Chunk(input, size) {
		if err := stream.Send(&pb.InputResponse{Data: piece}); err != nil {
			return err
		}
	}
	return nil
}
