package mcmc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
)

// The values of Settings.Sampler and Settings.Placement.
const (
	// Auto lets the model choose the sampler, or measured cost the placement.
	Auto = "auto"
	// NUTS is the no-U-turn sampler with a dense metric.
	NUTS = "nuts"
	// Surrogate proposes along a cheap likeness of the density that it learns in warm-up,
	// and accepts by one exact evaluation. It leaves to NUTS what that does not serve.
	Surrogate = "surrogate"
	// Metropolis is an adaptive random walk. One draw is two steps per dimension.
	Metropolis = "metropolis"
	// Population runs many short chains side by side on a surrogate that they learn together. It
	// spends more evaluations than the others in far fewer rounds, and so can use hundreds of slots.
	Population = "population"
	// Shards runs chains on the coordinator and spreads each evaluation over the workers.
	Shards = "shards"
	// Chains sends stretches of whole chains to the workers.
	Chains = "chains"
)

// Settings say how to sample. A zero field other than Seed takes its default.
// A job may be started again with another Draws, MaxDraws or Placement.
type Settings struct {
	Seed             uint64  `toml:"-"`
	Chains           int     `toml:"chains" help:"number of chains"`
	Warmup           int     `toml:"warmup" help:"warm-up iterations per chain (default: by sampler, 100 to 400 for four chains, and 8 for a population)"`
	Draws            int     `toml:"draws" help:"draws per chain (default: until R-hat < 1.01 and bulk and tail ESS >= 400)"`
	MaxDraws         int     `toml:"max-draws" help:"cap on draws per chain when running until convergence"`
	Sampler          string  `toml:"sampler" help:"how to sample" choices:"auto,nuts,surrogate,metropolis,population"`
	TargetAcceptance float64 `toml:"target-acceptance" help:"NUTS's mean acceptance; nearer 1 takes smaller steps and diverges less"`
	Placement        string  `toml:"placement" help:"what workers are sent; the draws are the same" choices:"auto,shards,chains"`
	// Population is rounded up to an even number for each chain. If it is set, Auto is the population sampler.
	Population int `toml:"population" cbor:",omitzero" help:"short chains of the population sampler, from 32 to 4096 (default 256); the most slots that it can use"`
}

const leastPopulation, defaultPopulation, maxPopulation = 32, 256, 4096

// members is the number of short chains whose draws make up each chain of the result.
func (s Settings) members() int {
	if s.Sampler != Population {
		return 1
	}
	return 2 * max(2, (s.Population+2*s.Chains-1)/(2*s.Chains))
}

// WithDefaults fills in the defaults that do not depend on the model.
func (s Settings) WithDefaults() Settings {
	s.Chains = cmp.Or(s.Chains, 4)
	s.MaxDraws = cmp.Or(s.MaxDraws, 5000)
	s.Sampler = cmp.Or(s.Sampler, Auto)
	s.TargetAcceptance = cmp.Or(s.TargetAcceptance, 0.8)
	s.Placement = cmp.Or(s.Placement, Auto)
	return s
}

// Learning a surrogate grows with the square of the dimension, so Auto tries none past maxSurrogateDimension.
const maxSurrogateDimension = 100

// maxChains keeps a checkpoint within one etcd transaction.
const maxChains = 32

// Check returns an error that names the first setting out of range.
func (s Settings) Check() error {
	s = s.WithDefaults()
	switch {
	case s.Chains < 1 || s.Chains > maxChains:
		return usage.Errorf("chains is %d; it must be from 1 to %d", s.Chains, maxChains)
	case s.Warmup < 0 || s.Draws < 0 || s.MaxDraws < 0:
		return usage.Errorf("warmup, draws and max-draws cannot be negative")
	case !(s.TargetAcceptance > 0 && s.TargetAcceptance < 1):
		return usage.Errorf("target-acceptance is %v; it must lie between 0 and 1", s.TargetAcceptance)
	case !slices.Contains([]string{Auto, NUTS, Surrogate, Metropolis, Population}, s.Sampler):
		return usage.Errorf("sampler %q is not auto, nuts, surrogate, metropolis or population", s.Sampler)
	case s.Population != 0 && (s.Population < leastPopulation || s.Population > maxPopulation):
		return usage.Errorf("population is %d; it must be from %d to %d", s.Population, leastPopulation, maxPopulation)
	case s.Population != 0 && s.Sampler != Auto && s.Sampler != Population:
		return usage.Errorf("the %s sampler has no population; leave that out, or use the population sampler", s.Sampler)
	case !slices.Contains([]string{Auto, Shards, Chains}, s.Placement):
		return usage.Errorf("placement %q is not auto, shards or chains", s.Placement)
	}
	return nil
}

// request is a job's settings, with the latest format of its state that the client can read.
// The first release's clients name none.
type request struct {
	Settings
	Format int
}

// Encode returns the settings as a job takes them.
func (s Settings) Encode() []byte { return codec.Encode(request{s, stateFormat}) }

// resolveRequest decodes a job's settings and makes every choice left to the model.
func resolveRequest(encoded []byte, model Model) (r request, err error) {
	if err := codec.Decode(encoded, &r); err != nil {
		return r, fmt.Errorf("reading the sampler's settings: %w", err)
	}
	if err := r.Check(); err != nil {
		return r, err
	}
	r.Format = min(r.Format, stateFormat)
	r.Settings, err = r.WithDefaults().resolve(model)
	return r, err
}

func (s Settings) resolve(model Model) (Settings, error) {
	free, learnable := isGradientFree(model), len(model.Start()) <= maxSurrogateDimension
	switch {
	case s.Sampler == Population || s.Population > 0:
		s.Sampler, s.Population = Population, cmp.Or(s.Population, defaultPopulation)
		if free || !learnable {
			s.Warmup = cmp.Or(s.Warmup, unguidedPopulationWarmup)
		}
		s.Warmup = cmp.Or(s.Warmup, populationWarmup)
	case free && (s.Sampler == NUTS || s.Sampler == Surrogate):
		return s, errors.New("this model has no gradient to follow; use the metropolis or the population sampler")
	case free:
		s.Sampler = Metropolis
	case s.Sampler == Auto && isCostly(model) && learnable:
		s.Sampler = Surrogate
	case s.Sampler == Auto:
		s.Sampler = NUTS
	}
	// Tuning is pooled, so fewer chains need a longer warm-up each.
	warmup := map[string]int{NUTS: 150, Surrogate: 100, Metropolis: 400}[s.Sampler]
	s.Warmup = cmp.Or(s.Warmup, max(warmup, 4*warmup/s.Chains))
	return s, nil
}

// unextendable returns the settings that a job can never change.
func (s Settings) unextendable() Settings {
	s.Draws, s.MaxDraws, s.Placement = 0, 0, ""
	return s
}
