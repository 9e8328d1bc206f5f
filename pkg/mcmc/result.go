package mcmc

import (
	"cmp"
	"math"

	"github.com/lowbid-project/lowbid/pkg/task"
)

// Result is what a job has sampled.
type Result struct {
	// Settings are the job's, with the sampler and the warm-up resolved.
	Settings Settings
	// Names are the model's, and name each draw's Quantities.
	Names []string
	// Chains holds the draws after warm-up, equally many for each chain.
	Chains [][]Draw
	// Finished is false while the job has more to do.
	Finished bool
	// Reference is where the blocks were prepared for these draws.
	Reference []float64
	// Warmup and Sampling count events in all chains. Warmup includes the search for the mode.
	Warmup, Sampling Counts
	// FirstFailure is the cause of a failed evaluation, if there was one.
	FirstFailure string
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
	c.Evaluations++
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
		draws = min(draws, max(0, c.Iteration-s.Settings.Warmup))
	}
	return s.result(cmp.Or(s.Final, draws)), nil
}

func (s *state) result(draws int) *Result {
	result := &Result{Settings: s.Settings, Names: s.Names, Finished: s.Final > 0, Reference: s.tuning.Reference, Warmup: s.Search}
	for i, c := range s.chains {
		for _, r := range s.warmupRecords(s.streams, i) {
			result.Warmup.add(r.Counts)
		}
		kept := make([]Draw, 0, draws)
		records := readRecords(s.streams[drawStream(i)], s.Dimension, len(s.Names))
		for _, r := range records[:min(draws, len(records))] {
			result.Sampling.add(r.Counts)
			kept = append(kept, Draw{r.position, r.logDensity, r.extra})
		}
		result.Chains = append(result.Chains, kept)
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
		kept := min(len(draws), max(1, limit/len(r.Chains)))
		for i := range kept {
			thinned = append(thinned, draws[i*len(draws)/kept])
		}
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
		summaries[i] = Summarize(name, r.Quantity(i))
	}
	return summaries
}
