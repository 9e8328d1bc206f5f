package maths

import (
	"cmp"
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
)

var (
	datasets   = flag.Int("datasets", 0, "data sets in each design of TestMarkupsAreRecovered, which runs only if this is set")
	replicates = flag.Int("replicates", 99, "bootstrap replicates of each of those")
)

// design is a way in which data arise. Its bidders know their number, which is uniform from fewest to most.
type design struct {
	name                   string
	auctions, fewest, most int
	// costs has one distribution, or one each for a type with one bidder in two and for the rest. A sale's are negated.
	costs []dist.Distribution
	// labelled gives each bid a type by the toss of a coin.
	labelled                   bool
	shock, reserve, preference float64

	worlds map[int]world
}

func beta(alpha, beta, low, high float64) dist.Distribution {
	return dist.Stretched{Interval: dist.Interval{Low: low, High: high}, Unit: dist.NewBeta(alpha, beta, 0.02)}
}

func designs() []*design {
	flat, peaked := []dist.Distribution{uniform(1, 2)}, []dist.Distribution{beta(4, 7, 1, 3)}
	values := []dist.Distribution{dist.Mirrored{Of: beta(2, 2, 0.01, 1)}}
	unequal := []dist.Distribution{beta(2, 4, 1, 2), beta(3, 2, 1, 2)}
	return []*design{
		{name: "plain", auctions: 700, fewest: 2, most: 6, costs: flat},
		{name: "labels", auctions: 700, fewest: 2, most: 6, costs: flat, labelled: true},
		{name: "factor-0.04", auctions: 700, fewest: 2, most: 6, costs: flat, shock: 0.04},
		{name: "factor-0.2", auctions: 700, fewest: 2, most: 6, costs: flat, shock: 0.2},
		{name: "labels-factor-0.04", auctions: 700, fewest: 2, most: 6, costs: flat, shock: 0.04, labelled: true},
		{name: "labels-factor-0.2", auctions: 700, fewest: 2, most: 6, costs: flat, shock: 0.2, labelled: true},
		{name: "idle-reserve", auctions: 700, fewest: 2, most: 5, costs: flat, reserve: 2.5},
		{name: "150-of-2-to-12", auctions: 150, fewest: 2, most: 12, costs: flat},
		{name: "100-of-10", auctions: 100, fewest: 10, most: 10, costs: flat},
		{name: "100-sales-of-10", auctions: 100, fewest: 10, most: 10, costs: values},
		{name: "150-sales-of-2-to-12", auctions: 150, fewest: 2, most: 12, costs: values},
		{name: "peaked", auctions: 700, fewest: 2, most: 6, costs: peaked},
		{name: "peaked-factor-0.2", auctions: 700, fewest: 2, most: 6, costs: peaked, shock: 0.2},
		{name: "sales-factor-0.2", auctions: 700, fewest: 2, most: 6, costs: values, shock: 0.2},
		{name: "150-of-2-to-12-factor-0.2", auctions: 150, fewest: 2, most: 12, costs: flat, shock: 0.2},
		{name: "types-preference", auctions: 700, fewest: 2, most: 6, costs: unequal, preference: 0.05},
		{name: "types-preference-factor-0.2", auctions: 700, fewest: 2, most: 6, costs: unequal, preference: 0.05, shock: 0.2},
	}
}

func designNamed(name string) *design {
	all := designs()
	return all[slices.IndexFunc(all, func(d *design) bool { return d.name == name })]
}

func (d *design) method(data *bids.Dataset) Method {
	m := kernelMethod(bids.NoScale)
	withChoices(&m)
	low, _ := d.costs[0].Support()
	m.HighestWins = low < 0
	if d.reserve > 0 && !ReserveIsIdle(data, m.HighestWins) {
		m = kernelMethod(data.Scale)
	}
	if d.preference > 0 {
		m.Preferences, m.MergeTypes = map[string]float64{"b": d.preference}, false
	}
	return m
}

// draw returns data, and the tally of their true costs.
func (d *design) draw(t testing.TB, auctions int, seed uint64) (*bids.Dataset, map[string]float64) {
	data := &bids.Dataset{Types: []string{"a"}}
	if d.labelled || len(d.costs) > 1 {
		data.Types = []string{"a", "b"}
	}
	known, scale := NewKnown(data.Types, d.method(data)), cmp.Or(d.reserve, 1)
	if d.reserve > 0 {
		data.Scale = bids.ReserveScale
	}
	for i := range auctions {
		stream := random.New(seed, "nonparametric design", i, 0)
		w, factor := d.world(t, d.fewest+stream.IntN(d.most-d.fewest+1)), math.Exp(d.shock*stream.NormFloat64())
		a := bids.Auction{Reserve: d.reserve}
		for _, b := range play(w.game, w.solution, seed, i) {
			if d.labelled {
				b.kind = stream.IntN(2)
			}
			a.Bids = append(a.Bids, bids.Bid{Type: b.kind, Amount: factor * math.Abs(b.amount)})
			known.AddBid(b.kind, factor*b.amount/scale, factor*b.cost/scale)
		}
		known.CloseAuction()
		if w.sale {
			slices.Reverse(a.Bids)
		}
		data.Auctions = append(data.Auctions, a)
	}
	truth := map[string]float64{}
	for name, value := range known.Rows {
		truth[name] = value
	}
	return data, truth
}

func (d *design) world(t testing.TB, bidders int) world {
	if d.worlds == nil {
		d.worlds = map[int]world{}
	}
	if _, ok := d.worlds[bidders]; !ok {
		types := []equilibrium.Type{{Bidders: bidders, Cost: d.costs[0]}}
		if len(d.costs) > 1 {
			types[0].Bidders = bidders / 2
			types = append(types, equilibrium.Type{Bidders: bidders - bidders/2, Cost: d.costs[1], Preference: d.preference})
		}
		d.worlds[bidders] = solve(t, equilibrium.Game{Types: types})
	}
	return d.worlds[bidders]
}

var recovered = []string{"winner_markup_median", "rent_mean", "markup_median"}

// recovery is how well one quantity was found over many data sets. Errors are shares of the truth.
type recovery struct{ bias, spread, standardError, coverage float64 }

func (d *design) recover(t testing.TB, datasets, replicates, population int) (results []recovery) {
	_, truth := d.draw(t, population, math.MaxUint32)
	errs := make([][]float64, len(recovered))
	results = make([]recovery, len(recovered))
	for seed := range uint64(datasets) {
		data, _ := d.draw(t, d.auctions, seed)
		l, e := lay(t, data, func(m *Method) { *m = d.method(data) }), new(estimate)
		if l.fit.Unsettled {
			t.Errorf("the fit of data set %d did not settle", seed)
		}
		resampler, err := bootstrap.NewResampler(bootstrap.Design{Units: l.units}, seed)
		if err != nil {
			t.Fatal(err)
		}
		values := make([][]float64, len(recovered))
		for index := range 1 + replicates {
			e.fill(l, resampler.Replicate(index).Counts)
			for _, s := range e.scalars() {
				if k := slices.Index(recovered, s.name); k >= 0 {
					values[k] = append(values[k], s.value/truth[s.name])
				}
			}
		}
		for k, own := range values {
			s := bootstrap.Summarize(own[0], own[1:])
			errs[k] = append(errs[k], s.Estimate-1)
			results[k].standardError += s.SE / float64(datasets)
			results[k].coverage += numeric.Indicator(s.Lower <= 1 && 1 <= s.Upper) / float64(datasets)
		}
	}
	for k, name := range recovered {
		r := &results[k]
		r.bias, r.spread = sample.Mean(errs[k]), math.Sqrt(sample.Variance(errs[k]))
		t.Logf("%-28s %-21s truth %.4f  bias %+5.1f%%  sd %4.1f%%  standard error %4.1f%%  coverage %3.0f%%",
			d.name, name, truth[name], 100*r.bias, 100*r.spread, 100*r.standardError, 100*r.coverage)
	}
	return results
}

// make study-markups runs this. The winners' median markup must have a bias under 5% and be covered
// 90% of the time, unless so few data sets could miss that by chance, at one in forty.
func TestMarkupsAreRecovered(t *testing.T) {
	if *datasets == 0 {
		t.Skip("give -datasets; make study-markups does")
	}
	for _, d := range designs() {
		t.Run(d.name, func(t *testing.T) {
			t.Parallel()
			r, root := d.recover(t, *datasets, *replicates, 100_000)[0], math.Sqrt(float64(*datasets))
			if !(math.Abs(r.bias) < 0.05+2*r.spread/root) {
				t.Errorf("the bias is %.3f", r.bias)
			}
			if *replicates > 0 && r.coverage < 0.9-2*0.3/root {
				t.Errorf("the coverage is %.2f", r.coverage)
			}
		})
	}
}
