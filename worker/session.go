package worker

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/cluster/wire"
	"github.com/lowbid-project/lowbid/internal/job/slots"
	"github.com/lowbid-project/lowbid/pkg/task"
	pb "github.com/lowbid-project/lowbid/proto/lowbid/v1"
)

// farewellTime is how long a leaving worker waits to be sure that it was heard.
const farewellTime = 2 * time.Second

// session is one stay with one coordinator.
type session struct {
	*worker
	ctx    context.Context
	client pb.WorkerServiceClient
	stream pb.WorkerService_SessionClient
	queue  *queue

	sendMu sync.Mutex
	closed bool
}

// serve returns why the session ended.
func (w *worker) serve(stay context.Context, client pb.WorkerServiceClient) error {
	// The stream outlives stay, to carry the farewell.
	ctx, end := context.WithCancelCause(context.WithoutCancel(stay))
	defer end(nil)
	s := &session{worker: w, client: client, queue: newQueue()}
	s.ctx = slots.WithLender(ctx, s.queue.lend)
	defer s.queue.close()
	var watchdog wire.Watchdog
	beats := make(chan struct{}, 1)
	go func() { end(s.converse(stay, &watchdog, beats)) }()
	defer context.AfterFunc(stay, func() { time.AfterFunc(farewellTime, func() { end(nil) }) })()
	return watchdog.Watch(ctx, func() {
		select {
		case beats <- struct{}{}:
		default:
		}
	})
}

func (s *session) converse(stay context.Context, watchdog *wire.Watchdog, beats <-chan struct{}) (err error) {
	if s.stream, err = s.client.Session(s.ctx); err != nil {
		return err
	}
	s.send(&pb.SessionRequest{Hello: &pb.Hello{Name: s.Name, Slots: int32(s.Slots), Version: s.Version, Arithmetic: build.Arithmetic()}})
	go s.keepAlive(stay, beats)
	message, err := s.stream.Recv()
	if err != nil {
		return err
	}
	s.Logger.Info("joined", "name", s.Name, "slots", s.Slots)
	s.metrics.connected.Set(1)
	defer s.metrics.connected.Set(0)
	for range s.Slots {
		go s.compute()
	}
	for ; err == nil; message, err = s.stream.Recv() {
		watchdog.Heard()
		s.obey(message)
	}
	if errors.Is(err, io.EOF) {
		return errors.New("the coordinator ended the session")
	}
	return err
}

// keepAlive sends heartbeats, and closes our side when the worker is to leave.
func (s *session) keepAlive(stay context.Context, beats <-chan struct{}) {
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-beats:
			s.send(&pb.SessionRequest{})
		case <-stay.Done():
			s.sendMu.Lock()
			s.closed = true
			_ = s.stream.CloseSend()
			s.sendMu.Unlock()
			return
		}
	}
}

// send leaves it to Recv to tell why a stream broke. Once the session is over it
// sends nothing, or tasks that were cut short would count as failed.
func (s *session) send(request *pb.SessionRequest) {
	s.sendMu.Lock()
	defer s.sendMu.Unlock()
	if !s.closed && s.ctx.Err() == nil {
		_ = s.stream.Send(request)
	}
}

func (s *session) obey(message *pb.SessionResponse) {
	for _, order := range message.GetParcels() {
		s.queue.add(newParcel(s.ctx, order))
	}
	for _, id := range message.GetAborts() {
		s.abort(id)
	}
	for _, hash := range message.GetReleasedInputs() {
		s.cache.release(toHash(hash))
	}
}

func toHash(bytes []byte) (hash task.Hash) {
	copy(hash[:], bytes)
	return hash
}

// download returns an input. A failure is the network's or means that the job
// has ended, and neither is the task's fault, so it tries until ctx ends.
func (s *session) download(ctx context.Context, hash task.Hash) ([]byte, error) {
	for ctx.Err() == nil {
		var pieces [][]byte
		stream, err := s.client.Input(ctx, &pb.InputRequest{Hash: hash[:]})
		for err == nil {
			var piece *pb.InputResponse
			piece, err = stream.Recv()
			pieces = append(pieces, piece.GetData())
		}
		if !errors.Is(err, io.EOF) {
			pause(ctx)
			continue
		}
		input := pieces[0] // within one process it comes whole, and is shared
		if len(pieces) > 2 {
			input = slices.Concat(pieces...)
		}
		if task.Sum(input) != hash {
			return nil, errors.New("the job's input arrived damaged")
		}
		s.metrics.downloaded.Add(float64(len(input)))
		return input, nil
	}
	return nil, ctx.Err()
}
