package mcmc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

type journalEntry struct {
	Question task.Hash
	Points   []point
}

// journalledDensity saves each evaluation as it is made, and answers from what
// was saved. The mode search is deterministic, so it resumes by running again.
func (j *job) journalledDensity(ctx context.Context) (batchDensity, error) {
	known := map[task.Hash][]point{}
	for rest := j.streams[searchStream]; len(rest) > 0; {
		var entry journalEntry
		var err error
		if rest, err = codec.DecodeFirst(rest, &entry); err != nil {
			return nil, fmt.Errorf("the saved mode search is damaged: %w", err)
		}
		known[entry.Question] = entry.Points
	}
	j.Search, j.SearchFailure = Counts{}, ""
	const batch = 16
	return func(reference []float64, positions [][]float64, withGradient bool) ([]point, error) {
		var all []point
		for some := range slices.Chunk(positions, batch) {
			question := task.Sum(codec.Encode([]any{reference, some, withGradient}))
			points, ok := known[question]
			if !ok {
				var err error
				if points, err = j.evaluate(ctx, reference, some, withGradient); err != nil {
					return nil, err
				}
				for i := range points {
					points[i].Position = nil
				}
				j.appendStream(searchStream, codec.Encode(journalEntry{question, points}))
			}
			for i, p := range points {
				p.Position = some[i]
				all = append(all, p)
				j.Search.count(p)
				j.SearchFailure = cmp.Or(j.SearchFailure, p.Failure)
			}
			if err := j.writer.SaveIfDue(ctx); err != nil {
				return nil, err
			}
		}
		return all, nil
	}, nil
}
