package nonparametric

import (
	"cmp"
	"maps"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
)

type study struct {
	bids.Options
	Method   method
	Outliers bids.OutlierFilter
	Cluster  string `toml:"cluster" help:"column whose auctions the bootstrap draws together"`
	Strata   string `toml:"strata" help:"column within whose groups the bootstrap draws"`
}

func newStudy() *study { return &study{Method: defaultMethod(), Outliers: bids.DefaultOutlierFilter()} }

const mostTypes = 12

func (s *study) Read(paths []string) (*model.Data, error) {
	if err := cmp.Or(s.Method.check(), s.Outliers.Check()); err != nil {
		return nil, err
	}
	rules := bids.Rules{TypesFromParticipation: !s.Method.Symmetric, KeepSingleBids: true, HighestWins: s.Method.HighestWins}
	for _, column := range []string{s.Cluster, s.Strata} {
		if column != "" {
			rules.Numbers = append(rules.Numbers, "factor("+column+")")
		}
	}
	data, err := bids.Read(paths, s.Options, rules)
	if err != nil {
		return nil, err
	}
	s.Options = data.Options
	s.setAsideIdleReserve(data)
	m, err := s.Method.resolved(data.Scale)
	if err != nil {
		return nil, err
	}
	if m.Rivals == maths.Observed {
		data.Drop("single bid", func(a *bids.Auction) bool { return len(a.Bids) == 1 })
	}
	s.Outliers.Apply(data)
	if err := s.checkData(data, m); err != nil {
		return nil, err
	}
	return model.DataOf(data), nil
}

// setAsideIdleReserve reads data whose reserve keeps nobody out as it would without that reserve,
// but for measuring amounts against it if there is no estimate.
func (s *study) setAsideIdleReserve(data *bids.Dataset) {
	m := &s.Method
	if data.Scale != bids.ReserveScale || m.Estimator != corrected ||
		m.Rivals == maths.Potential || len(m.Potential) > 0 || m.Transform == maths.Root ||
		!maths.ReserveIsIdle(data, m.HighestWins) {
		return
	}
	m.Rivals = maths.Observed
	note := "The reserve seems never to bind, so bidders are taken to know their rivals; --rivals potential says otherwise."
	if !slices.ContainsFunc(data.Auctions, func(a bids.Auction) bool { return a.Estimate == 0 }) {
		data.Scale = bids.EstimateScale
		note += " Bids are measured against the estimate."
	}
	data.Notes = append(data.Notes, note)
}

// ReadOther implements model.OtherReader.
func (s *study) ReadOther(paths []string, fitted func(target any) error) (*model.Data, error) {
	var own bids.Dataset
	if err := fitted(&own); err != nil {
		return nil, err
	}
	m, err := s.Method.resolved(own.Scale)
	if err != nil {
		return nil, err
	}
	other, err := own.ReadLettings(paths, bids.Rules{TypesFromParticipation: !m.Symmetric})
	if err != nil {
		return nil, err
	}
	if m.Rivals == maths.Observed {
		other.Drop("fewer than two bidders", func(a *bids.Auction) bool { return len(a.Bids) < 2 })
	}
	if len(other.Auctions) == 0 {
		return nil, usage.Errorf("no auction lists two bidders, and this model has no price for fewer; give a row for each bidder")
	}
	return model.DataOf(other), nil
}

// checkData finds before a run begins what would stop the estimator.
func (s *study) checkData(data *bids.Dataset, m maths.Method) error {
	const fewestAuctions = 10
	types := m.Types(data)
	switch {
	case len(data.Auctions) < fewestAuctions:
		return usage.Errorf("%d auctions are left, and this estimator needs at least %d (hundreds, for useful results); see lowbid inspect", len(data.Auctions), fewestAuctions)
	case len(types) > mostTypes:
		return usage.Errorf("the bidders have %d types, and at most %d can be told apart; group them, or give --symmetric", len(types), mostTypes)
	}
	for _, name := range slices.Sorted(maps.Keys(m.Potential)) {
		if _, err := model.FindType("--potential", name, types); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Method.Preferences)) {
		if _, err := model.FindType("--preference", name, types); err != nil {
			return err
		}
	}
	if err := m.Check(data); err != nil {
		return err
	}
	_, err := s.design(data)
	return err
}
