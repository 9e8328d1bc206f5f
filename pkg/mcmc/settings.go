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
	Warmup           int     `toml:"warmup" help:"warm-up iterations per chain (default: by sampler, 100 to 400 for four chains)"`
	Draws            int     `toml:"draws" help:"draws per chain (default: until R-hat < 1.01 and bulk and tail ESS >= 400)"`
	MaxDraws         int     `toml:"max-draws" help:"cap on draws per chain when running until convergence"`
	Sampler          string  `toml:"sampler" help:"how to sample" choices:"auto,nuts,surrogate,metropolis"`
	TargetAcceptance float64 `toml:"target-acceptance" help:"NUTS's mean acceptance; nearer 1 takes smaller steps and diverges less"`
	Placement        string  `toml:"placement" help:"what workers are sent; the draws are the same" choices:"auto,shards,chains"`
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
	case !slices.Contains([]string{Auto, NUTS, Surrogate, Metropolis}, s.Sampler):
		return usage.Errorf("sampler %q is not auto, nuts, surrogate or metropolis", s.Sampler)
	case !slices.Contains([]string{Auto, Shards, Chains}, s.Placement):
		return usage.Errorf("placement %q is not auto, shards or chains", s.Placement)
	}
	return nil
}

// Encode returns the settings as a job takes them.
func (s Settings) Encode() []byte { return codec.Encode(s) }

// resolveSettings decodes a job's settings and makes every choice left to the model.
func resolveSettings(encoded []byte, model Model) (Settings, error) {
	var s Settings
	if err := codec.Decode(encoded, &s); err != nil {
		return s, fmt.Errorf("reading the sampler's settings: %w", err)
	}
	if err := s.Check(); err != nil {
		return s, err
	}
	s = s.WithDefaults()
	if free, ok := model.(GradientFree); ok && free.GradientFree() {
		if s.Sampler == NUTS || s.Sampler == Surrogate {
			return s, errors.New("this model has no gradient to follow; use the metropolis sampler")
		}
		s.Sampler = Metropolis
	}
	if s.Sampler == Auto {
		s.Sampler = NUTS
		if costly, ok := model.(Costly); ok && costly.Costly() && len(model.Start()) <= maxSurrogateDimension {
			s.Sampler = Surrogate
		}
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
