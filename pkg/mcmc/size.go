package mcmc

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/job/budget"
)

// claim states the job's size with a number of draws in each chain. A job that runs until it
// converges claims again at each test, since its cap may be far more than it will need.
func (j *job) claim(ctx context.Context, draws int) error {
	return budget.Claim(ctx, j.host, j.size(draws))
}

func (h *header) size(draws int) budget.Size {
	s, dimension := h.Settings, float64(h.Dimension)
	chains, members := float64(s.Chains), float64(s.members())
	point := codec.FloatSize * (recordHeader + 2*dimension)
	// A surrogate learns from about five examples to an iteration.
	perIteration := point
	if h.usesSurrogate() {
		perIteration *= 6
	}
	warmup := chains * members * float64(s.Warmup) * perIteration
	// The search keeps some hundred gradients for each dimension, and each region and window has a metric.
	search := codec.FloatSize * (dimension + 16) * (dimension + 16) * 100
	drawn := chains * float64(draws) * float64(h.drawSize())
	held := chains * float64(min(draws, h.retainable())) * float64(h.drawSize())
	size := budget.Size{
		// A test holds the draws as bytes, as numbers, as columns and as tasks.
		Memory: 2*(warmup+search) + 5*held + 8<<20, Disk: warmup + search + drawn,
		Of: fmt.Sprintf("%d chains of %d draws, after %d warm-up iterations", s.Chains, draws, s.Warmup),
	}
	if s.Sampler == Population {
		// The members are saved after each step, and each task carries the tuning.
		size.Disk += chains * (float64(draws) + members*float64(s.Warmup)) * point
		weights := float64(weightCount(min(h.Dimension, maxSurrogateDimension)))
		tuning := (codec.FloatSize + 1) * (dimension*dimension + weights)
		size.Memory += chains * members * (4*point + tuning)
		size.Of += fmt.Sprintf(" of a population of %d", cmp.Or(s.Population, defaultPopulation))
	}
	return size
}
