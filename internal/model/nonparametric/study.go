package nonparametric

import (
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
)

// The values of the settings that have choices.
const (
	auto      = "auto"
	none      = "none"
	observed  = "observed"
	potential = "potential"
	paperRule = "paper"
	robust    = "robust"
	logarithm = "log"
	root      = "root"
	correct   = "correct"
	trim      = "trim"
)

// method is the settings that the estimator itself reads.
type method struct {
	HighestWins bool           `toml:"highest-wins" help:"the auctions are sales: the highest bid wins, and bidders have values"`
	Symmetric   bool           `toml:"symmetric" help:"treat all bidders as one type"`
	Rivals      string         `toml:"rivals" help:"whom bidders think they face (auto: potential if there is a reserve)" choices:"auto,observed,potential"`
	Potential   map[string]int `toml:"potential" help:"TYPE=N potential bidders (repeatable; default: the most seen in an auction)"`
	MinBids     int            `toml:"min-bids" help:"pool sets of bidders in which a type has fewer bids than this"`

	Rule            string  `toml:"bandwidth-rule" help:"how bandwidths are chosen" choices:"undersmooth,robust,paper"`
	BandwidthFactor float64 `toml:"bandwidth-factor" help:"multiply the rule's bandwidths by this"`
	Bandwidth       float64 `toml:"bandwidth" help:"bandwidth of the bid densities, on the scale of --transform (default: by the rule)"`
	IndexBandwidth  float64 `toml:"index-bandwidth" help:"bandwidth of the covariate index (default: by the rule)"`
	CostBandwidth   float64 `toml:"cost-bandwidth" help:"bandwidth of the cost densities (default: by the rule)"`
	Transform       string  `toml:"transform" help:"scale on which bids are smoothed (auto: root of the distance to a binding reserve, else log)" choices:"auto,log,root,none"`
	Boundary        string  `toml:"boundary" help:"what is done near the lowest and highest bids" choices:"correct,trim,none"`
	Weights         string  `toml:"weights" help:"what counts equally in a type's bid distribution" choices:"bid,auction"`
}

func defaultMethod() method {
	return method{Rivals: auto, MinBids: 50, Rule: "undersmooth", BandwidthFactor: 1, Transform: auto, Boundary: correct, Weights: "bid"}
}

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
	if err := s.check(); err != nil {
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
	m, err := s.Method.resolved(data.Scale)
	if err != nil {
		return nil, err
	}
	if m.Rivals == observed {
		data.Drop("single bid", func(a *bids.Auction) bool { return len(a.Bids) == 1 })
	}
	s.Outliers.Apply(data)
	if err := s.checkData(data, m); err != nil {
		return nil, err
	}
	return model.DataOf(data), nil
}

func (s *study) check() error {
	m := s.Method
	for name, value := range map[string]float64{"bandwidth": m.Bandwidth, "index-bandwidth": m.IndexBandwidth, "cost-bandwidth": m.CostBandwidth} {
		if value < 0 || math.IsInf(value, 0) {
			return usage.Errorf("--%s must be a positive number", name)
		}
	}
	switch {
	case !(m.BandwidthFactor >= 0.01 && m.BandwidthFactor <= 100):
		return usage.Errorf("--bandwidth-factor must lie between 0.01 and 100")
	case m.MinBids < 2:
		return usage.Errorf("--min-bids must be at least 2")
	}
	return s.Outliers.Check()
}

// resolved makes the choices that were left to the data.
func (m method) resolved(scale bids.Scale) (method, error) {
	hasReserve := scale == bids.ReserveScale
	if m.Rivals == auto {
		if m.Rivals = observed; hasReserve {
			m.Rivals = potential
		}
	}
	if m.Transform == auto {
		if m.Transform = logarithm; m.Rivals == potential {
			m.Transform = root
		}
	}
	switch {
	case m.Rivals == potential && !hasReserve:
		return m, usage.Errorf("--rivals potential needs the reserve that keeps bidders out; name its column with --reserve")
	case m.Rivals == observed && m.Transform == root:
		return m, usage.Errorf("--transform root needs a binding reserve; use it with --rivals potential")
	case m.Rivals == observed && len(m.Potential) > 0:
		return m, usage.Errorf("--potential applies only under a binding reserve; leave it out, or name the reserve with --reserve")
	}
	return m, nil
}

// checkData finds before a run begins what would stop the estimator.
func (s *study) checkData(data *bids.Dataset, m method) error {
	const fewestAuctions = 10
	types := data.Types
	if m.Symmetric {
		types = []string{allTypes}
	}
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
	if _, err := newLayout(data, m); err != nil {
		return err
	}
	_, err := s.design(data)
	return err
}
