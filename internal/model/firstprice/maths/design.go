package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Design is the data and the model's settings, as workers need them.
type Design struct {
	Types       []string
	Preferences []float64
	// Capped is the variant with a reserve: bids are shares of it, and u ≤ 1.
	Capped              bool
	Risk, Heterogeneity string
	Terms               int
	PriorScale          float64
	Outliers            float64
	// Resolution multiplies the fineness of every numerical approximation.
	Resolution int
	// Scaling and Shaping are the covariates, by their use.
	Scaling, Shaping []regressor
	Auctions         []Auction
	// Level is the mean logarithm of the bids, which centres the prior of log u.
	Level float64
	// StartingPoint is where the search for the mode begins.
	StartingPoint []float64
}

// regressor is a numeric covariate or one level of a categorical one. Auctions
// hold it less its mean and over Spread, so that one prior suits all.
type regressor struct {
	Name   string
	Spread float64
}

type Auction struct {
	// Scale is the money that a bid of 1 stands for.
	Scale float64
	Bids  []float64
	Types []int
	// Lineup counts the bidders of each type.
	Lineup           []int
	Scaling, Shaping []float64
	// Wide is the log density of the bids if the auction is an outlier.
	Wide float64
}

// NewDesign completes a design that holds only the settings with the data.
func NewDesign(d *Design, data *bids.Dataset) (*Design, error) {
	d.Types, d.Capped = data.Types, data.Scale == bids.ReserveScale
	if d.Preferences == nil {
		d.Preferences = make([]float64, len(d.Types))
	}
	typical := 1.0
	if data.Scale == bids.NoScale {
		typical = typicalBid(data)
	}
	for i := range data.Auctions {
		source := &data.Auctions[i]
		a := Auction{Scale: typical * data.ScaleOf(source), Lineup: make([]int, len(d.Types))}
		for _, bid := range source.Bids {
			amount := bid.Amount
			if d.Capped && amount == source.Reserve {
				// No bid reaches the reserve in the model, so this one was rounded up to it.
				amount -= min(roundingUnit(source.Bids), 0.01*amount) / 2
			}
			a.Bids, a.Types = append(a.Bids, amount/a.Scale), append(a.Types, bid.Type)
			a.Lineup[bid.Type]++
		}
		d.Auctions = append(d.Auctions, a)
	}
	d.setWideDensities()
	return d, d.setCovariates(data)
}

func typicalBid(data *bids.Dataset) float64 {
	var logs []float64
	for _, a := range data.Auctions {
		logs = append(logs, math.Log(a.Bids[0].Amount))
	}
	return math.Exp(sample.Mean(logs))
}

// roundingUnit returns the largest power of ten of which all bids are multiples.
func roundingUnit(all []bids.Bid) float64 {
	for unit := 1e6; unit >= 1; unit /= 10 {
		if !slices.ContainsFunc(all, func(b bids.Bid) bool { return math.Mod(b.Amount, unit) != 0 }) {
			return unit
		}
	}
	return 0.01
}

// setWideDensities gives an outlier independent log bids from a Cauchy
// distribution with the median and the robust spread of all log bids.
func (d *Design) setWideDensities() {
	var logs []float64
	for _, a := range d.Auctions {
		for _, bid := range a.Bids {
			logs = append(logs, math.Log(bid))
		}
	}
	d.Level = sample.Mean(logs)
	slices.Sort(logs)
	centre := sample.Quantile(logs, 0.5)
	spread := max(0.05, sample.Quantile(logs, 0.75)-sample.Quantile(logs, 0.25))
	mass := math.Pi
	if d.Capped {
		mass = math.Pi/2 + math.Atan(-centre/spread)
	}
	for i := range d.Auctions {
		a := &d.Auctions[i]
		for _, bid := range a.Bids {
			z := (math.Log(bid) - centre) / spread
			a.Wide -= math.Log(mass * spread * (1 + z*z) * bid)
		}
	}
}

// maxRegressors keeps a column of ids, taken as categories, from stalling a fit.
const maxRegressors = 100

func (d *Design) setCovariates(data *bids.Dataset) error {
	for c, covariate := range data.Covariates {
		if len(covariate.Levels)+len(d.Scaling)+len(d.Shaping) > maxRegressors {
			return usage.Errorf("the covariate %s has %d levels; group them, so that there are at most %d effects in all", covariate.Name, len(covariate.Levels), maxRegressors)
		}
		// A number is one regressor, and so is each level but the first.
		for level := 1; level < max(2, len(covariate.Levels)); level++ {
			name, values := data.Regressor(c, level)
			if slices.Min(values) == slices.Max(values) {
				return usage.Errorf("the covariate %s is the same in every auction, so it has no effect to estimate; leave it out", covariate.Name)
			}
			d.addRegressor(name, values, covariate)
		}
	}
	return nil
}

func (d *Design) addRegressor(name string, values []float64, covariate bids.Covariate) {
	mean, r := sample.Mean(values), regressor{name, 1}
	if covariate.Levels == nil {
		r.Spread = math.Sqrt(sample.Variance(values))
	}
	shapes := covariate.Use == bids.ShapesCosts
	if shapes {
		d.Shaping = append(d.Shaping, r)
	} else {
		d.Scaling = append(d.Scaling, r)
	}
	for i, value := range values {
		list := &d.Auctions[i].Scaling
		if shapes {
			list = &d.Auctions[i].Shaping
		}
		*list = append(*list, (value-mean)/r.Spread)
	}
}

// Group is the auctions that share an equilibrium.
type Group struct {
	Lineup   []int
	shaping  []float64
	Auctions []int
}

// Groups sorts the auctions by lineup and by the covariates that shape costs.
func (d *Design) Groups() (groups []Group) {
	order := make([]int, len(d.Auctions))
	for i := range order {
		order[i] = i
	}
	compare := func(i, j int) int {
		a, b := &d.Auctions[i], &d.Auctions[j]
		if c := slices.Compare(a.Lineup, b.Lineup); c != 0 {
			return c
		}
		return slices.Compare(a.Shaping, b.Shaping)
	}
	slices.SortStableFunc(order, compare)
	for n, i := range order {
		if n == 0 || compare(order[n-1], i) != 0 {
			groups = append(groups, Group{Lineup: d.Auctions[i].Lineup, shaping: d.Auctions[i].Shaping})
		}
		last := &groups[len(groups)-1]
		last.Auctions = append(last.Auctions, i)
	}
	return groups
}

func (d *Design) BidCount() (n int) {
	for i := range d.Auctions {
		n += len(d.Auctions[i].Bids)
	}
	return n
}

// Winner returns which of an auction's bids, or of bids in their place, ranks first.
func (d *Design) Winner(a *Auction, bids []float64) (best int) {
	for i, bid := range bids {
		if bid/(1+d.Preferences[a.Types[i]]) < bids[best]/(1+d.Preferences[a.Types[best]]) {
			best = i
		}
	}
	return best
}

// MaxTypes bounds the number of types.
const MaxTypes = 12
