package mcmc

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// journal saves the evaluations and climbs of a search as they are made, and answers from what was saved.
type journal struct {
	job   *job
	known map[task.Hash]journalEntry
	// trusted is false until a saved answer has been computed again, and found the same.
	trusted bool
}

// journalEntry answers a question: some positions, or a climb, which also has Counts.
type journalEntry struct {
	Question task.Hash
	Points   []point
	Counts   Counts `cbor:",omitzero"`
}

// positionsPerQuestion is part of the stored format.
const positionsPerQuestion = 16

func (j *job) openJournal() (*journal, error) {
	opened := &journal{job: j, known: map[task.Hash]journalEntry{}}
	for rest := j.streams[searchStream]; len(rest) > 0; {
		var entry journalEntry
		var err error
		if rest, err = codec.DecodeFirst(rest, &entry); err != nil {
			return nil, fmt.Errorf("the saved mode search is damaged: %w", err)
		}
		opened.known[entry.Question] = entry
	}
	opened.trusted = len(opened.known) == 0 || !j.isProgram()
	return opened, nil
}

// answer returns an entry for each question. Those that it lacks come from compute,
// which gets the indices of as many at a time as are worth a checkpoint.
func (n *journal) answer(
	ctx context.Context, questions []task.Hash, atOnce int, compute func(indices []int) ([]journalEntry, error),
) ([]journalEntry, error) {
	var missing []int
	for i, question := range questions {
		if _, ok := n.known[question]; !ok {
			missing = append(missing, i)
		}
	}
	for indices := range slices.Chunk(missing, atOnce) {
		entries, err := compute(indices)
		if err != nil {
			return nil, err
		}
		for k, entry := range entries {
			entry.Question = questions[indices[k]]
			n.known[entry.Question] = entry
			n.job.appendStream(searchStream, codec.Encode(entry))
		}
		if err := n.job.writer.SaveIfDue(ctx); err != nil {
			return nil, err
		}
	}
	return mapped(questions, func(question task.Hash) journalEntry { return n.known[question] }), nil
}

// density counts in the job's Survey if it is for probes, where failures are to be expected, and else in its Search.
func (n *journal) density(ctx context.Context, probes bool) batchDensity {
	j := n.job
	evaluate := j.density(ctx, probes)
	return func(reference []float64, positions [][]float64, withGradient bool) ([]point, error) {
		groups := slices.Collect(slices.Chunk(positions, positionsPerQuestion))
		questions := mapped(groups, func(group [][]float64) task.Hash {
			return task.Sum(codec.Encode([]any{reference, group, withGradient}))
		})
		entries, err := n.answer(ctx, questions, j.slots(), func(indices []int) (entries []journalEntry, _ error) {
			asked := mapped(indices, func(i int) [][]float64 { return groups[i] })
			points, err := evaluate(reference, slices.Concat(asked...), withGradient)
			for i := range points {
				points[i].Position = nil
			}
			// Only the last group can be short.
			for group := range slices.Chunk(points, positionsPerQuestion) {
				entries = append(entries, journalEntry{Points: group})
			}
			return entries, err
		})
		if err != nil {
			return nil, err
		}
		points := slices.Concat(mapped(entries, func(entry journalEntry) []point { return entry.Points })...)
		for i, p := range points {
			if points[i].Position = positions[i]; probes {
				j.Survey.count(p)
			} else {
				j.Search.count(p)
				j.SearchFailure = cmp.Or(j.SearchFailure, p.Failure)
			}
		}
		if !n.trusted && len(points) > 1 {
			n.trusted, err = true, requireSameDensity(evaluate, reference, points)
		}
		return points, err
	}
}

func (n *journal) climb(ctx context.Context, requests []climbRequest) ([]point, error) {
	j := n.job
	questions := mapped(requests, func(r climbRequest) task.Hash { return task.Sum(codec.Encode(r)) })
	entries, err := n.answer(ctx, questions, 16*j.slots(), func(indices []int) ([]journalEntry, error) {
		asked := mapped(indices, func(i int) climbRequest { return requests[i] })
		results, err := runTasks[climbResult](ctx, j, climbSuffix, asked)
		return mapped(results, func(r climbResult) journalEntry {
			return journalEntry{Points: []point{r.Top}, Counts: r.Counts}
		}), err
	})
	for _, entry := range entries {
		j.Survey.add(entry.Counts)
	}
	return mapped(entries, func(entry journalEntry) point { return entry.Points[0] }), err
}
