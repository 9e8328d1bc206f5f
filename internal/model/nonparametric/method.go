package nonparametric

import (
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/nonparametric/maths"
)

// The values of settings that the estimator itself never sees.
const (
	auto      = "auto"
	corrected = "corrected"
)

// method is the settings of the estimator.
type method struct {
	HighestWins bool               `toml:"highest-wins" help:"the auctions are sales: the highest bid wins, and bidders have values"`
	Symmetric   bool               `toml:"symmetric" help:"treat all bidders as one type"`
	Preferences map[string]float64 `toml:"preference" help:"TYPE=0.05: the bid preference under which the data were collected (repeatable)"`
	Rivals      string             `toml:"rivals" help:"whom bidders think they face (auto: potential if a reserve binds)" choices:"auto,observed,potential"`
	Potential   map[string]int     `toml:"potential" help:"TYPE=N potential bidders (repeatable; default: the most seen in an auction)"`
	MinBids     int                `toml:"min-bids" help:"pool sets of bidders in which a type has fewer bids than this"`

	Estimator  string `toml:"estimator" help:"paper keeps each bid in its own density, takes any reserve to bind, and makes the next two settings' auto mean never" choices:"corrected,paper" format1:"paper"`
	Factor     string `toml:"common-factor" help:"allow for an unobserved factor that scales all of an auction's costs (auto: if its bids move together)" choices:"auto,always,never" format1:"auto"`
	MergeTypes string `toml:"merge-types" help:"give the types one distribution (auto: if their bids cannot be told apart)" choices:"auto,never" format1:"auto"`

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
	return method{
		Rivals: auto, MinBids: 50, Estimator: corrected, Factor: auto, MergeTypes: auto,
		Rule: "undersmooth", BandwidthFactor: 1, Transform: auto, Boundary: "correct", Weights: "bid",
	}
}

func (m method) check() error {
	for _, bandwidth := range []struct {
		name  string
		value float64
	}{{"bandwidth", m.Bandwidth}, {"index-bandwidth", m.IndexBandwidth}, {"cost-bandwidth", m.CostBandwidth}} {
		if bandwidth.value < 0 || math.IsInf(bandwidth.value, 0) {
			return usage.Errorf("--%s must be a positive number", bandwidth.name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Preferences)) {
		if err := model.CheckPreference("--preference", m.Preferences[name]); err != nil {
			return err
		}
	}
	switch {
	case !(m.BandwidthFactor >= 0.01 && m.BandwidthFactor <= 100):
		return usage.Errorf("--bandwidth-factor must lie between 0.01 and 100")
	case m.MinBids < 2:
		return usage.Errorf("--min-bids must be at least 2")
	case m.Symmetric && len(m.Preferences) > 0:
		return usage.Errorf("a preference tells the types apart; give --preference or --symmetric, not both")
	}
	return nil
}

// resolved makes the choices that follow from the data's scale.
func (m method) resolved(scale bids.Scale) (maths.Method, error) {
	r := maths.Method{
		HighestWins: m.HighestWins, Symmetric: m.Symmetric, Rivals: m.Rivals, Potential: m.Potential, MinBids: m.MinBids,
		Rule: m.Rule, BandwidthFactor: m.BandwidthFactor, Bandwidth: m.Bandwidth, IndexBandwidth: m.IndexBandwidth,
		CostBandwidth: m.CostBandwidth, Transform: m.Transform, Boundary: m.Boundary, Weights: m.Weights,
		Corrected: m.Estimator == corrected, Preferences: maps.Clone(m.Preferences),
	}
	maps.DeleteFunc(r.Preferences, func(_ string, preference float64) bool { return preference == 0 })
	hasReserve := scale == bids.ReserveScale
	if r.Rivals == auto {
		r.Rivals = map[bool]string{false: maths.Observed, true: maths.Potential}[hasReserve]
	}
	binds := r.Rivals == maths.Potential
	if r.Transform == auto {
		r.Transform = map[bool]string{false: maths.Log, true: maths.Root}[binds]
	}
	// Trimming is asked of the kernel, which a common factor would replace.
	if m.Factor == maths.Always || m.Factor == auto && r.Corrected && !binds && m.Boundary != maths.Trim {
		r.Factor = m.Factor
	}
	r.MergeTypes = r.Corrected && m.MergeTypes == auto && len(r.Preferences) == 0 && len(m.Potential) == 0
	switch {
	case binds && !hasReserve:
		return r, usage.Errorf("--rivals potential needs the reserve that keeps bidders out; name its column with --reserve")
	case !binds && r.Transform == maths.Root:
		return r, usage.Errorf("--transform root needs a binding reserve; use it with --rivals potential")
	case !binds && len(m.Potential) > 0:
		return r, usage.Errorf("--potential applies only under a binding reserve; leave it out, or name the reserve with --reserve")
	case binds && r.Factor != "":
		return r, usage.Errorf("a reserve that binds does not move with a common factor, so the two cannot go together; " +
			"give --rivals observed, or fit first-price")
	case m.Boundary == maths.Trim && r.Factor != "":
		return r, usage.Errorf("--boundary trim applies to the kernel, which --common-factor always replaces; give one of them")
	}
	return r, nil
}
