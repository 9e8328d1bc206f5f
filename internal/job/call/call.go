// Package call runs one function of a job's input on a worker. A script uses it for work that cannot be
// cut into cells, such as a point estimate, which would otherwise load the client or the coordinator.
package call

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

const (
	// pieceBytes keeps a task's result well within its limit. A longer answer is fetched piece by piece.
	pieceBytes   = 4 << 20
	answerStream = "answer"
	// lengthRecord holds the length of the whole answer.
	lengthRecord = "length"
)

// Kind is the name of the job that calls one registered function. The job has no settings, and its
// input is an In as package codec encodes it.
type Kind[In, Out any] string

// Register makes a function known to this program's coordinators and workers. Its answer must depend on
// its argument alone. Call Register while the program initialises.
func Register[In, Out any](name string, f func(context.Context, *In) (*Out, error)) Kind[In, Out] {
	name = "call/" + name
	task.RegisterKind(name, func(input []byte) (task.Func, error) {
		return serve(func(ctx context.Context) ([]byte, error) {
			in := new(In)
			if err := codec.Decode(input, in); err != nil {
				return nil, err
			}
			out, err := f(ctx, in)
			if err != nil {
				return nil, err
			}
			return codec.Encode(out), nil
		}), nil
	})
	task.RegisterJob(name, func(ctx context.Context, host task.Host) error { return fetch(ctx, host, name) })
	return Kind[In, Out](name)
}

// Read returns the answer of a finished job.
func (Kind[In, Out]) Read(snapshot task.Snapshot) (*Out, error) {
	out := new(Out)
	return out, codec.Decode(snapshot.Streams[answerStream], out)
}

// serve answers an offset with the length of the whole answer and the piece that starts there.
// It keeps the answer until its last piece is taken.
func serve(compute func(context.Context) ([]byte, error)) task.Func {
	var mutex sync.Mutex
	var answer []byte
	return func(ctx context.Context, args []byte) (piece []byte, err error) {
		mutex.Lock()
		defer mutex.Unlock()
		if answer == nil {
			if answer, err = compute(ctx); err != nil {
				return nil, err
			}
		}
		length := uint64(len(answer))
		offset, read := binary.Uvarint(args)
		if read <= 0 || offset > length {
			return nil, errors.New("the piece lies beyond the answer")
		}
		end := min(offset+pieceBytes, length)
		piece = append(binary.AppendUvarint(nil, length), answer[offset:end]...)
		if end == length {
			answer = nil
		}
		return piece, nil
	}
}

// fetch commits the pieces in order, from where the snapshot ends.
func fetch(ctx context.Context, host task.Host, kind string) error {
	snapshot, err := host.Restore(ctx)
	if err != nil {
		return err
	}
	offset := uint64(len(snapshot.Streams[answerStream]))
	length, _ := binary.Uvarint(snapshot.State[lengthRecord])
	host.Report(task.Progress{Stage: "computing", Total: 1})
	for offset == 0 || offset < length {
		results, err := host.Run(ctx, []task.Task{{Kind: kind, Args: binary.AppendUvarint(nil, offset), Affinity: 1}})
		if err != nil {
			return err
		}
		whole, read := binary.Uvarint(results[0].Data)
		if read <= 0 || offset > 0 && whole != length {
			return fmt.Errorf("%s gave answers of %d and of %d bytes for one input", kind, length, whole)
		}
		piece := results[0].Data[read:]
		err = host.Commit(ctx, task.Snapshot{
			State:   map[string][]byte{lengthRecord: binary.AppendUvarint(nil, whole)},
			Streams: map[string][]byte{answerStream: piece},
		})
		if err != nil {
			return err
		}
		offset, length = offset+uint64(len(piece)), whole
	}
	return nil
}
