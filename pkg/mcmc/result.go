package mcmc

import (
	"cmp"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Result is what a job has sampled.
type Result struct {
	// Settings are the job's, with the sampler and the warm-up resolved.
	Settings Settings
	// Names are the model's, and name each draw's Quantities.
	Names []string
	// Chains holds the draws after warm-up, equally many for each chain. With the population
	// sampler, a chain holds the draws of many short ones, one after another.
	Chains [][]Draw
	// Finished is false while the job has more to do.
	Finished bool
	// Reference is where the blocks were prepared for these draws.
	Reference []float64
	// Warmup and Sampling count events in all chains. Warmup includes the search for the mode.
	Warmup, Sampling Counts
	// FirstFailure is the cause of a failed evaluation, if there was one.
	FirstFailure string
	// Audit says whether the draws have missed part of the density.
	Audit Audit
	// NestedRHat is the largest of the quantities' in a finished population, and otherwise 0.
	NestedRHat float64
	// Evidence is nil but for a population that has converged.
	Evidence *Evidence

	// summaries are those that the workers made, if they did.
	summaries []signedSummary
}

// Converged reports whether the draws pass every test: [Diagnosis.Converged], the nested R-hat and the audit.
func (r *Result) Converged() bool {
	return Worst(r.Summaries()).Converged() && r.NestedRHat < maxRHat && r.Audit.Doubt == ""
}

// Draw is one point of a chain.
type Draw struct {
	Position   []float64
	LogDensity float64
	Quantities []float64
}

// Counts are events in a number of iterations.
type Counts struct {
	// Evaluations counts calls on the log density.
	Evaluations int `json:"evaluations"`
	// Failures counts evaluations that the model could not compute. Those points were rejected.
	Failures int `json:"failed_evaluations"`
	// Divergences counts NUTS trajectories that lost their energy or met zero density.
	Divergences int `json:"divergences"`
	// Truncated counts NUTS trajectories that reached the greatest length without turning.
	Truncated int `json:"truncated_trajectories"`
	// Trajectories counts all NUTS trajectories.
	Trajectories int `json:"trajectories"`
	// Proposals counts moves along a surrogate, and Rejections those that were not taken.
	Proposals  int `json:"surrogate_proposals"`
	Rejections int `json:"surrogate_rejections"`
}

func (c *Counts) count(evaluated point) {
	c.Evaluations += max(1, len(evaluated.Heights))
	if evaluated.Failure != "" {
		c.Failures++
	}
}

func (c *Counts) add(more Counts) {
	c.Evaluations += more.Evaluations
	c.Failures += more.Failures
	c.Divergences += more.Divergences
	c.Truncated += more.Truncated
	c.Trajectories += more.Trajectories
	c.Proposals += more.Proposals
	c.Rejections += more.Rejections
}

// Read returns the draws in a job's snapshot, whether or not the job is done.
func Read(snapshot task.Snapshot) (*Result, error) {
	s, err := readState(snapshot)
	if err != nil {
		return nil, err
	}
	draws := math.MaxInt
	for _, c := range s.chains {
		draws = min(draws, max(0, c.Iteration-s.Settings.Warmup)*s.Settings.members())
	}
	result := s.result(cmp.Or(s.Final, draws))
	if stored := s.streams[summaryStream]; result.Finished && len(stored) > s.SummariesOffset {
		if err := codec.Decode(stored[s.SummariesOffset:], &result.summaries); err != nil {
			return nil, damaged(err)
		}
	}
	return result, nil
}

func readState(snapshot task.Snapshot) (s state, err error) {
	if s.header, err = readHeader(snapshot.State); err != nil {
		return s, err
	}
	s.streams = snapshot.Streams
	members := s.streams[membersStream]
	return s, s.readChains(snapshot.State, members[min(s.MembersOffset, len(members)):])
}

func (s *state) result(draws int) *Result {
	result := &Result{
		Settings: s.Settings, Names: s.Names, Finished: s.Final > 0, Reference: s.tuning.Reference, Warmup: s.Search,
		Audit: s.Audit, NestedRHat: s.NestedRHat, Evidence: s.Evidence,
	}
	result.Warmup.add(s.Discarded)
	for i := 0; s.chains != nil && i < s.Settings.Chains; i++ {
		// The draws of an attempt that was set aside count as warm-up.
		for attempt := range s.Attempt + 1 {
			records := s.warmupRecords(s.streams[chainStream(warmupStreams, i, attempt)])
			if attempt < s.Attempt {
				records = append(records, readRecords(s.streams[chainStream(drawStreams, i, attempt)], s.Dimension, len(s.Names))...)
			}
			for _, r := range records {
				result.Warmup.add(r.Counts)
			}
		}
		records := readRecords(s.streams[s.stream(drawStreams, i)], s.Dimension, len(s.Names))
		kept := mapped(records[:min(draws, len(records))], func(r record) Draw {
			result.Sampling.add(r.Counts)
			return Draw{r.position, r.logDensity, r.extra}
		})
		result.Chains = append(result.Chains, byMember(kept, s.Settings.members()))
	}
	for _, c := range s.chains {
		result.FirstFailure = cmp.Or(result.FirstFailure, c.FirstFailure)
	}
	result.FirstFailure = cmp.Or(result.FirstFailure, s.SearchFailure)
	return result
}

// Draws returns the number of draws in each chain.
func (r *Result) Draws() int {
	if len(r.Chains) == 0 {
		return 0
	}
	return len(r.Chains[0])
}

// Thin returns at most limit draws, evenly spaced and chain after chain. Each
// chain gives equally many, and at least one.
func (r *Result) Thin(limit int) []Draw {
	var thinned []Draw
	for _, draws := range r.Chains {
		thinned = append(thinned, evenly(draws, max(1, limit/len(r.Chains)))...)
	}
	return thinned
}

// Quantity returns the values of one reported quantity, by chain.
func (r *Result) Quantity(index int) [][]float64 {
	chains := make([][]float64, len(r.Chains))
	for i, draws := range r.Chains {
		chains[i] = make([]float64, len(draws))
		for k, draw := range draws {
			chains[i][k] = draw.Quantities[index]
		}
	}
	return chains
}

// Summaries describes each reported quantity, in the order of Names.
func (r *Result) Summaries() []Summary {
	summaries := make([]Summary, len(r.Names))
	for i, name := range r.Names {
		// A caller may have changed the draws since the workers saw them.
		chains := r.Quantity(i)
		if i < len(r.summaries) && r.summaries[i].describes(name, chains) {
			summaries[i] = r.summaries[i].Summary
		} else {
			summaries[i] = Summarize(name, chains)
		}
	}
	return summaries
}
