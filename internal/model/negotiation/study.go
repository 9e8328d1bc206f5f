package negotiation

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/negotiation/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/task"
)

type study struct {
	maths.Method
	contracts.Options
}

func newStudy() *study { return &study{maths.DefaultMethod(), contracts.Defaults()} }

func (s *study) Read(paths []string) (*model.Data, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	set, err := contracts.Read(paths, &s.Options)
	if err != nil {
		return nil, err
	}
	if err := checkEnough(set); err != nil {
		return nil, err
	}
	return dataOf(set), nil
}

// ReadOther implements model.OtherReader.
func (s *study) ReadOther(paths []string, fitted func(target any) error) (*model.Data, error) {
	var in maths.Input
	if err := fitted(&in); err != nil {
		return nil, err
	}
	set, err := contracts.ReadLike(paths, s.Options, in.Attributes)
	if err != nil {
		return nil, err
	}
	if len(set.Contracts) == 0 {
		return nil, usage.Errorf("no contract is left. %s", set.Summary())
	}
	return dataOf(set), nil
}

func dataOf(set *contracts.Dataset) *model.Data {
	clean := &maths.Input{Contracts: set.Contracts, Attributes: set.Attributes}
	hash := task.Sum(codec.Encode(clean))
	section := set.Section()
	return &model.Data{
		Clean: clean, Hash: hex.EncodeToString(hash[:]), Size: fmt.Sprintf("%d contracts", len(set.Contracts)),
		Dropped: set.Dropped, Notes: section.Text, Section: section, Ledger: set.Ledger,
	}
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
	need(maths.StepOutcomes, few, adjusted, "firm-fixed-price contracts with a change of price or duration")
	need(maths.StepShares, few, n.Contracts-n.FixedPrice, "contracts that are not firm-fixed-price")
	need(maths.StepCosts, few*costParameters, n.Contracts, fmt.Sprintf("contracts for its %d parameters", costParameters))
	need(maths.StepSearch, few, n.SeveralOffers, "solicited contracts with several offers")
	if n.Solicited < n.Contracts { // with none at all the step is left out
		need(maths.StepSolicitation, few, n.Contracts-n.Solicited, "contracts that were not solicited")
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
