package run

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/job/budget"
	"github.com/lowbid-project/lowbid/internal/job/checkpoint"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
	"github.com/lowbid-project/lowbid/pkg/task"
)

func init() { task.RegisterJob(studyKind, hostStudy) }

// hostedModels maps a name to its *model.Model.
var hostedModels sync.Map

// Host lets the coordinators of this program run whole studies of the models.
func Host(models []*model.Model) {
	for _, m := range models {
		hostedModels.Store(m.Name, m)
	}
}

// The records of a study's job. Each attempt to store the results adds a stream, which holds
// an archive of the files that changed. The record names the one that is whole.
const (
	attemptsRecord = "attempts"
	resultRecord   = "result"
)

type studyResult struct {
	Basis   task.Hash
	Stream  string
	Deleted []string
	Notes   []string
	// Failed means that some of the study did. The files hold the rest.
	Failed bool
}

// scriptMemory is what a script is taken to hold for each byte of its run's cleaned data.
const scriptMemory = 8

// hostStudy completes a run in a scratch folder of the leader's. It saves nothing until the
// end. The ids of its steps follow from the run, so after a takeover it only replays.
func hostStudy(ctx context.Context, host task.Host) error {
	records, err := checkpoint.Replay(ctx, host, nil)
	if err != nil {
		return err
	}
	// An earlier result is withdrawn, and each attempt adds a byte to the count.
	attempts := slices.Concat(records[attemptsRecord], []byte{0})
	if len(records[resultRecord]) > 0 {
		if err := host.Commit(ctx, task.Snapshot{State: map[string][]byte{resultRecord: nil}}); err != nil {
			return err
		}
	}
	steps, scratch, err := node.Steps(host)
	if err != nil {
		return err
	}
	defer func() { _ = durable.RemoveAll(scratch) }() // the next term removes what is left
	r, input, err := unpackStudy(host.Input(), scratch)
	if err != nil {
		return err
	}
	defer r.Close()
	files, err := r.Files()
	if err != nil {
		return err
	}
	before, err := r.Sums(files)
	if err != nil {
		return err
	}
	result := studyResult{Basis: input.Basis, Stream: fmt.Sprint("files-", len(attempts))}
	failure := r.completeOn(ctx, host, steps, func(note string) { result.Notes = append(result.Notes, note) })
	if result.Failed = failure != nil; ctx.Err() != nil {
		return ctx.Err()
	}
	if err := host.Commit(ctx, task.Snapshot{State: map[string][]byte{attemptsRecord: attempts}}); err != nil {
		return err
	}
	if result.Deleted, err = r.commitChanges(ctx, host, result.Stream, before); err != nil {
		return err
	}
	return cmp.Or(host.Commit(ctx, task.Snapshot{State: map[string][]byte{resultRecord: codec.Encode(result)}}), failure)
}

// unpackStudy also returns the input, without its archive.
func unpackStudy(encoded []byte, scratch string) (_ *Run, input studyInput, _ error) {
	if err := codec.Decode(encoded, &input); err != nil {
		return nil, input, err
	}
	folder := runfolder.Copy(input.Dir, scratch)
	if err := folder.Unpack(bytes.NewReader(input.Archive), everyFile); err != nil {
		return nil, input, err
	}
	var models []*model.Model
	for _, m := range hostedModels.Range {
		models = append(models, m.(*model.Model))
	}
	r, err := openIn(input.Program, folder, models, Writing)
	input.Archive = nil
	return r, input, err
}

func everyFile(string) bool { return true }

func (r *Run) completeOn(ctx context.Context, host task.Host, steps node.Client, note func(string)) error {
	if r.Study.Further.Sensitivity && !r.HasValue(refitsValue) {
		return usage.Errorf("the study lacks the data of its refits, and a coordinator reads no files for it")
	}
	clean, err := os.Stat(r.StatePath(cleanValue))
	if err != nil {
		return err
	}
	refits, _ := os.ReadDir(r.Path(refitsDir)) // most runs have none
	size := budget.Size{Memory: scriptMemory * float64(clean.Size()) * float64(1+len(refits)), Of: "a study of " + r.Data.Size}
	if err := budget.Claim(ctx, host, size); err != nil {
		return err
	}
	// The coordinator has the progress from the steps themselves.
	options, _ := r.share(Options{Progress: func(string, node.Status) {}, Note: note})
	options.link.client, options.link.hosted = steps, true
	return r.Complete(ctx, options)
}

// commitChanges stores the files that differ from before, and lists those that are gone.
func (r *Run) commitChanges(ctx context.Context, host task.Host, stream string, before map[string]task.Hash) ([]string, error) {
	files, err := r.Files()
	if err != nil {
		return nil, err
	}
	after, err := r.Sums(files)
	if err != nil {
		return nil, err
	}
	changed := slices.DeleteFunc(files, func(name string) bool { return after[name] == before[name] })
	commits := bufio.NewWriterSize(streamWriter{ctx, host, stream}, 8<<20)
	if err := errors.Join(r.Pack(commits, changed), commits.Flush()); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(before)), func(name string) bool { return r.Has(name) }), nil
}

// streamWriter commits each write to a job's stream.
type streamWriter struct {
	ctx    context.Context
	host   task.Host
	stream string
}

func (w streamWriter) Write(data []byte) (int, error) {
	if err := w.ctx.Err(); err != nil {
		return 0, err
	}
	return len(data), w.host.Commit(w.ctx, task.Snapshot{Streams: map[string][]byte{w.stream: data}})
}
