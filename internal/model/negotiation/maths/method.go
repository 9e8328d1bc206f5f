package maths

import (
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
)

// The values of --share-model.
const (
	Joint    = "joint"
	ByOffers = "by-offers"
)

// Method is the settings of the estimator.
type Method struct {
	ShareModel    string  `toml:"share-model" choices:"joint,by-offers" help:"how the share of low-cost sellers is estimated (by-offers is the paper's way)"`
	OfferGroups   int     `toml:"offer-groups" help:"with by-offers, contracts with this many offers or more have one density"`
	Kinds         int     `toml:"adjustment-kinds" help:"3 for work, options and administration; 2 for work and the rest; 1 for all together"`
	EntryCost     float64 `toml:"entry-cost" help:"what it costs a seller to bid, as a share of the expected project cost"`
	SharePoints   int     `toml:"share-points" help:"points of the integrals over the share of low-cost sellers"`
	OutcomePoints int     `toml:"outcome-points" help:"points of the integrals over the lengths of delays"`
	PriorScale    float64 `toml:"prior-scale" help:"multiplies the width of the penalties that keep weakly identified parameters finite"`

	// A job's input leaves these out when they are zero, as they are in a run of format 1.
	Starts         int  `toml:"starts" cbor:",omitempty" help:"dispersed starts of the search for seller costs; with 0 it has three fixed ones"`
	ImpliedWeights bool `toml:"implied-weights" cbor:",omitempty" help:"weight each price and adjustment by the variance that the model implies, not one for each equation"`
	NeutralPrior   bool `toml:"neutral-prior" cbor:",omitempty" help:"centre the penalty on nearly risk-neutral sellers, not on a risk tolerance of 20 prices"`
}

// DefaultMethod returns the settings of a new study.
func DefaultMethod() Method {
	return Method{
		ShareModel: Joint, OfferGroups: 4, Kinds: contracts.Kinds, SharePoints: 50, OutcomePoints: 6, PriorScale: 1,
		Starts: 17, ImpliedWeights: true, NeutralPrior: true,
	}
}

func (m Method) kindNames() []string {
	return [][]string{{"all"}, {"work", "other"}, contracts.KindNames[:]}[m.Kinds-1]
}

// Validate names the first setting that is out of range.
func (m Method) Validate() error {
	for _, limit := range []struct {
		flag               string
		value, least, most float64
	}{
		{"offer-groups", float64(m.OfferGroups), 1, 20}, {"adjustment-kinds", float64(m.Kinds), 1, contracts.Kinds},
		{"entry-cost", m.EntryCost, 0, 0.5}, {"share-points", float64(m.SharePoints), 10, 500},
		{"outcome-points", float64(m.OutcomePoints), 1, 100}, {"prior-scale", m.PriorScale, 0.1, 10},
		{"starts", float64(m.Starts), 0, 1000},
	} {
		if !(limit.value >= limit.least && limit.value <= limit.most) {
			return usage.Errorf("--%s is %v; give a number from %v to %v", limit.flag, limit.value, limit.least, limit.most)
		}
	}
	return nil
}
