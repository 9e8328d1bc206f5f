package negotiation

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// The values of --share-model.
const (
	joint    = "joint"
	byOffers = "by-offers"
)

// method is the settings of the estimator.
type method struct {
	ShareModel    string  `toml:"share-model" choices:"joint,by-offers" help:"how the share of low-cost sellers is estimated (by-offers is the paper's way)"`
	OfferGroups   int     `toml:"offer-groups" help:"with by-offers, contracts with this many offers or more have one density"`
	Kinds         int     `toml:"adjustment-kinds" help:"3 for work, options and administration; 2 for work and the rest; 1 for all together"`
	EntryCost     float64 `toml:"entry-cost" help:"what it costs a seller to bid, as a share of the expected project cost"`
	SharePoints   int     `toml:"share-points" help:"points of the integrals over the share of low-cost sellers"`
	OutcomePoints int     `toml:"outcome-points" help:"points of the integrals over the lengths of delays"`
	PriorScale    float64 `toml:"prior-scale" help:"multiplies the width of the penalties that keep weakly identified parameters finite"`
}

func defaultMethod() method {
	return method{ShareModel: joint, OfferGroups: 4, Kinds: contracts.Kinds, SharePoints: 50, OutcomePoints: 6, PriorScale: 1}
}

func (m method) kindNames() []string {
	return [][]string{{"all"}, {"work", "other"}, contracts.KindNames[:]}[m.Kinds-1]
}

func (m method) validate() error {
	for _, limit := range []struct {
		flag               string
		value, least, most float64
	}{
		{"offer-groups", float64(m.OfferGroups), 1, 20}, {"adjustment-kinds", float64(m.Kinds), 1, contracts.Kinds},
		{"entry-cost", m.EntryCost, 0, 0.5}, {"share-points", float64(m.SharePoints), 10, 500},
		{"outcome-points", float64(m.OutcomePoints), 1, 100}, {"prior-scale", m.PriorScale, 0.1, 10},
	} {
		if !(limit.value >= limit.least && limit.value <= limit.most) {
			return usage.Errorf("--%s is %v; give a number from %v to %v", limit.flag, limit.value, limit.least, limit.most)
		}
	}
	return nil
}

type study struct {
	method
	contracts.Options
}

func newStudy() *study { return &study{defaultMethod(), contracts.Defaults()} }

func (s *study) Read(paths []string) (*model.Data, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	set, err := contracts.Read(paths, &s.Options)
	if err != nil {
		return nil, err
	}
	if err := checkEnough(set); err != nil {
		return nil, err
	}
	clean := &input{Contracts: set.Contracts, Attributes: set.Attributes}
	hash := task.Sum(codec.Encode(clean))
	section := set.Section()
	return &model.Data{
		Clean: clean, Hash: hex.EncodeToString(hash[:]), Size: fmt.Sprintf("%d contracts", len(set.Contracts)),
		Dropped: set.Dropped, Notes: section.Text, Section: section,
	}, nil
}

// checkEnough names every step for which the sample is too small or too alike.
func checkEnough(set *contracts.Dataset) error {
	const few = 10
	n, adjusted, costParameters := set.Counts(), 0, 11
	for i := range set.Contracts {
		if c := &set.Contracts[i]; c.FixedPrice && (c.PriceChange != [contracts.Kinds]float64{} || c.Delay != [contracts.Kinds]float64{}) {
			adjusted++
		}
	}
	for _, a := range set.Attributes {
		costParameters += 3 * int(numeric.Indicator(a.Scope == contracts.Project))
	}
	var lacks []string
	need := func(step string, least, have int, what string) {
		if have < least {
			lacks = append(lacks, fmt.Sprintf("%s needs %d %s and has %d", step, least, what, have))
		}
	}
	need(stepOutcomes, few, adjusted, "firm-fixed-price contracts with a change of price or duration")
	need(stepShares, few, n.Contracts-n.FixedPrice, "contracts that are not firm-fixed-price")
	need(stepCosts, few*costParameters, n.Contracts, fmt.Sprintf("contracts for its %d parameters", costParameters))
	need(stepSearch, few, n.SeveralOffers, "solicited contracts with several offers")
	if n.Solicited < n.Contracts { // with none at all the step is left out
		need(stepSolicitation, few, n.Contracts-n.Solicited, "contracts that were not solicited")
	}
	if lacks == nil {
		return nil
	}
	account := set.Summary()
	var reasons []string
	for _, e := range set.Exclusions() {
		if e.Auctions > 0 {
			reasons = append(reasons, fmt.Sprintf("%d for %q", e.Auctions, e.Reason))
		}
	}
	if reasons != nil {
		account += " Left out: " + strings.Join(reasons, ", ") + "."
	}
	return usage.Errorf("too little data to fit: %s. %s Give more years or agencies, or relax the rules; `lowbid inspect --dropped` lists each exclusion",
		strings.Join(lacks, "; "), account)
}
