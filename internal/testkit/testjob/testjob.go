// Package testjob is a job for testing clusters. Its output is a chain of
// hashes, so any result that is lost, repeated or misplaced changes all that follow.
package testjob

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Kind names both the job and its tasks.
const Kind = "test.chain"

// Stream holds one hash per step.
const Stream = "hashes"

func init() {
	task.RegisterJob(Kind, drive)
	task.RegisterKind(Kind, func(input []byte) (task.Func, error) {
		salt := task.Sum(input)
		return func(ctx context.Context, args []byte) ([]byte, error) { return compute(ctx, salt, args) }, nil
	})
}

// Fault is a way for a task or job to go wrong.
type Fault byte

// The faults. Exit ends the worker's process.
const (
	Fail Fault = iota + 1
	Panic
	Exit
	Hang
	JobPanic
)

// Settings describe a job.
type Settings struct {
	// Each of Steps runs Blocks tasks that take Sleep, and each CommitEvery is saved.
	Steps, Blocks, CommitEvery int
	Sleep                      time.Duration
	// Fault strikes the first block of step FaultAt.
	Fault   Fault
	FaultAt int
}

// Encode returns the settings as a job takes them.
func (s Settings) Encode() []byte {
	text, err := json.Marshal(s)
	if err != nil {
		panic(err)
	}
	return text
}

// Want returns the stream of a job that has run to its end, without a cluster.
func (s Settings) Want(input []byte) []byte {
	var stream []byte
	var last task.Hash
	salt := task.Sum(input)
	for range s.Steps {
		var results []byte
		for block := range s.Blocks {
			results = append(results, blockHash(salt, binary.BigEndian.AppendUint32(last[:], uint32(block)))...)
		}
		last = task.Sum(results)
		stream = append(stream, last[:]...)
	}
	return stream
}

func blockHash(salt task.Hash, point []byte) []byte {
	sum := task.Sum(slices.Concat(salt[:], point))
	return sum[:]
}

// compute takes a fault, a time to sleep and a point.
func compute(ctx context.Context, salt task.Hash, args []byte) ([]byte, error) {
	switch Fault(args[0]) {
	case Fail:
		return nil, errors.New("the planned failure")
	case Panic:
		panic("the planned panic")
	case Exit:
		os.Exit(70)
	case Hang:
		<-ctx.Done()
	case JobPanic:
	}
	time.Sleep(time.Duration(binary.BigEndian.Uint64(args[1:])))
	return blockHash(salt, args[9:]), nil
}

func drive(ctx context.Context, host task.Host) error {
	var s Settings
	if err := json.Unmarshal(host.Settings(), &s); err != nil {
		return err
	}
	saved, err := host.Restore(ctx)
	if err != nil {
		return err
	}
	// The hash comes from the state and the step from the stream, so they must agree.
	var last task.Hash
	copy(last[:], saved.State["last"])
	var unsaved []byte
	commit := func() error {
		change := task.Snapshot{State: map[string][]byte{"last": last[:]}, Streams: map[string][]byte{Stream: unsaved}}
		unsaved = nil
		return host.Commit(ctx, change)
	}
	for step := len(saved.Streams[Stream]) / len(last); step < s.Steps; step++ {
		results, err := host.Run(ctx, s.tasks(step, last))
		if err != nil {
			return errors.Join(err, commit())
		}
		var joined []byte
		for _, result := range results {
			joined = append(joined, result.Data...)
		}
		last = task.Sum(joined)
		unsaved = append(unsaved, last[:]...)
		host.Report(task.Progress{Stage: "hashing", Done: int64(step + 1), Total: int64(s.Steps)})
		if s.CommitEvery > 0 && (step+1)%s.CommitEvery == 0 {
			if err := commit(); err != nil {
				return err
			}
		}
	}
	return commit()
}

func (s Settings) tasks(step int, last task.Hash) []task.Task {
	tasks := make([]task.Task, s.Blocks)
	for block := range tasks {
		var fault Fault
		if step == s.FaultAt && block == 0 {
			fault = s.Fault
		}
		if fault == JobPanic {
			panic("the planned panic of the job")
		}
		args := binary.BigEndian.AppendUint64(append(make([]byte, 0, 48), byte(fault)), uint64(s.Sleep))
		args = binary.BigEndian.AppendUint32(append(args, last[:]...), uint32(block))
		tasks[block] = task.Task{Kind: Kind, Args: args, Affinity: uint64(block + 1)}
	}
	return tasks
}
