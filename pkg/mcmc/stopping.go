package mcmc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// maxAttempts is how often the chains may start, each time on a fold that covers what the last ones missed.
const maxAttempts = 3

// nextCheck spaces the tests of convergence by draws: about a tenth apart, or a fifth in a population's whole turns.
func (h *header) nextCheck(checked int) int {
	if members := h.Settings.members(); h.Settings.Sampler == Population {
		turns := checked / members
		return members * max((256+members-1)/members, turns+max(1, turns/5))
	}
	return max(100, checked+50*max(1, checked/500))
}

// target is the number of draws per chain at which the job next decides whether to stop.
func (h *header) target() int {
	return cmp.Or(h.Settings.Draws, min(max(h.nextCheck(h.Checked), h.Earlier), h.Settings.MaxDraws))
}

// sample draws until the job is finished, or until the chains have been started again.
func (j *job) sample(ctx context.Context) error {
	for {
		draws := j.target()
		if err := j.drawTo(ctx, draws); err != nil {
			return err
		}
		tested, err := j.test(ctx, draws)
		if err != nil {
			return err
		}
		last := j.Settings.Draws > 0 || draws == j.Settings.MaxDraws
		var v verdict
		if tested.passed() && j.audited() {
			if v, err = j.examine(ctx, draws); err != nil {
				return err
			}
		}
		switch {
		case v.remedy != nil && j.Settings.Draws == 0 && j.Attempt+1 < maxAttempts && len(v.remedy) <= maxRegions:
			return j.restart(ctx, v)
		case v.remedy != nil && !last:
			// The chains may yet find their way. An audit is dear, so the next waits for twice the draws.
			j.Checked = 2 * draws
			j.Survey.Evaluations += v.Evaluations
		case last || tested.passed() || j.stuck(tested, draws):
			j.finish(draws, tested, v)
			return nil
		default:
			j.Checked = draws
		}
	}
}

// drawTo brings each chain to a number of draws. On a long way it tests them now and then, for people to watch.
func (j *job) drawTo(ctx context.Context, draws int) error {
	if err := j.claim(ctx, draws); err != nil {
		return err
	}
	for _, r := range j.retained {
		r.thin(j.strideFor(draws))
	}
	members := j.Settings.members()
	iteration := func(draws int) int { return j.Settings.Warmup + (draws+members-1)/members }
	for early := 4 * j.nextCheck(0); early < draws/2; early *= 4 {
		if iteration(early) <= j.chains[0].Iteration || early < 100*j.retained[0].stride {
			continue
		}
		if err := j.advance(ctx, iteration(early)); err != nil {
			return err
		}
		if _, err := j.test(ctx, early); err != nil {
			return err
		}
	}
	return j.advance(ctx, iteration(draws))
}

// examine audits the draws. Chains that a release without the survey began get that first.
func (j *job) examine(ctx context.Context, draws int) (verdict, error) {
	j.host.Report(task.Progress{Stage: "auditing the draws", Note: j.lastCheck})
	if !j.Surveyed {
		t, err := j.explore(ctx)
		if err != nil {
			return verdict{}, err
		}
		if t.beyondFirstMode() && !j.reportsAlike(t) {
			doubt := "the posterior has another mode or scale, which these chains were not set up to reach"
			return verdict{Audit: Audit{Regions: 1, Doubt: doubt}, remedy: t.regions}, nil
		}
		j.Surveyed, j.tuning.Unfolded = true, t.unfolded
		j.setTuning(j.tuning)
	}
	return j.audit(ctx, draws)
}

// stuck reports whether, a tenth of the way to the cap, the chains' pace
// would not give a third of the ESS that is needed.
func (j *job) stuck(t tested, draws int) bool {
	pace := t.worst.ESS * float64(j.Settings.MaxDraws) / float64(draws)
	return draws >= max(500, j.Settings.MaxDraws/10, 8*j.Settings.members()) && 3*pace < minESS
}

func (j *job) finish(draws int, t tested, v verdict) {
	j.Final, j.Audit, j.NestedRHat = draws, v.Audit, t.nested
	j.Audit.Evaluations += j.Survey.Evaluations
	if j.Settings.Sampler == Population && v.Regions > 0 && v.Doubt == "" && finite(v.evidence.Log, v.evidence.Error) {
		j.Evidence = &v.evidence
	}
	if j.audited() && j.retained[0].stride == 1 {
		encoded := codec.Encode(t.summaries)
		j.SummariesOffset, j.SummariesEnd = j.SummariesEnd, j.SummariesEnd+len(encoded)
		j.writer.Append(summaryStream, encoded)
	}
}

// tested is the outcome of a test of convergence. nested is the largest nested R-hat, and 0 without a population.
type tested struct {
	summaries []signedSummary
	worst     Diagnosis
	nested    float64
}

func (t tested) passed() bool { return t.worst.Converged() && t.nested < maxRHat }

// test has the workers summarise each quantity's first draws.
func (j *job) test(ctx context.Context, draws int) (t tested, err error) {
	records := j.retainedRecords(draws)
	columns := make([]column, len(j.Names))
	for i, name := range j.Names {
		columns[i] = column{Name: name, Chains: len(records), Members: j.Settings.members()}
		columns[i].Values = make([]byte, 0, codec.FloatSize*len(records)*len(records[0]))
		for _, chain := range records {
			for _, r := range chain {
				columns[i].Values = codec.AppendFloats(columns[i].Values, r.extra[i])
			}
		}
	}
	if t.summaries, err = runTasks[signedSummary](ctx, j, summarySuffix, columns); err != nil {
		return t, err
	}
	t.worst = Worst(mapped(t.summaries, func(s signedSummary) Summary { return s.Summary }))
	for _, s := range t.summaries {
		t.nested = max(t.nested, s.NestedRHat)
	}
	rHat := max(t.worst.RHat, t.nested)
	if j.lastCheck = ""; finite(rHat, t.worst.ESS) {
		j.lastCheck = fmt.Sprintf("R-hat %.3f, ESS %.0f", rHat, t.worst.ESS)
	}
	// ESS grows with the draws, and R-hat's excess over 1 shrinks with them.
	if shortfall := max(minESS/t.worst.ESS, (rHat-1)/(maxRHat-1)); j.Settings.Draws == 0 && finite(shortfall) {
		expected := max(shortfall*float64(draws), float64(j.nextCheck(draws)))
		j.expectedDraws = int(math.Min(expected, float64(j.Settings.MaxDraws)))
	}
	return t, nil
}

// column is one quantity's draws, chain after chain.
type column struct {
	Name            string
	Chains, Members int
	Values          []byte
}

// signedSummary is a summary with the digest of the values that it describes.
type signedSummary struct {
	Summary    Summary
	NestedRHat float64
	Chains     int
	Digest     task.Hash
}

func (s signedSummary) describes(name string, chains [][]float64) bool {
	return s.Summary.Name == name && s.Chains == len(chains) &&
		s.Digest == task.Sum(codec.AppendFloats(nil, slices.Concat(chains...)...))
}

func (*evaluator) runSummary(_ context.Context, c column) (signedSummary, error) {
	values := codec.Floats(c.Values)
	chains := slices.Collect(slices.Chunk(values, max(1, len(values)/c.Chains)))
	s := signedSummary{Summary: Summarize(c.Name, chains), Chains: c.Chains, Digest: task.Sum(c.Values)}
	if c.Members > 1 && s.Summary.SD > 0 {
		s.NestedRHat = nestedRHat(normalScores(chains), c.Members)
	}
	return s, nil
}
