package exact

import (
	"math"
	"slices"
	"sort"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Data is the input of every job: the design, and what was fixed from the fit's data before sampling.
// A policy on other auctions replaces Design alone.
type Data struct {
	// Design's LonePrice is 0 if it is estimated.
	Design *maths.Design
	// Potential means that bidders know only who holds plans.
	Potential bool
	// Terms is the length of each group's Legendre series, and Cells the mesh of an auction.
	Terms, Cells int
	// Strays allows stray bids.
	Strays bool

	// A project's size is the logarithm of its scale, less SizeMean, over SizeSpread. It moves the spread of u
	// unless SizeSpread is 0, and the level and entry costs unless a covariate does so already.
	SizeMean, SizeSpread     float64
	LevelBySize, EntryBySize bool
	// SizeCuts part the projects into thirds, whose mean SizeClasses move the spreads of private costs and of
	// strays. Both are empty with few auctions, or if a shape covariate follows the size.
	SizeCuts, SizeClasses []float64

	// Step is the lattice's, in log bids.
	Step float64
	// These rough figures centre the priors and start the search: the mean log bid and its deviation within and
	// between auctions, the log of a lone bid, an entrant's profit, and the share of each group that entered.
	Level, Within, Between, Lone, Profit float64
	Entered                              pair
	// Gap is by how much the first group's log bids exceed the second's in the same auction.
	Gap float64
}

const (
	// DefaultTerms is the usual Data.Terms.
	DefaultTerms = 6
	defaultCells = 32
)

// NewData fixes the constants from a design's auctions.
func NewData(design *maths.Design, potential, strays bool, terms int) *Data {
	d := &Data{Design: design, Potential: potential, Strays: strays, Terms: terms, Cells: defaultCells}
	var sizes, levels, gaps, leads, lone []float64
	var firms pair
	for _, a := range design.Auctions {
		all := sample.Sorted(slices.Concat(a.LogBids[0], a.LogBids[1]))
		sizes, levels = append(sizes, math.Log(a.Scale)), append(levels, sample.Median(all))
		for k, n := range a.Entrants() {
			d.Entered[k] += float64(n)
			firms[k] += float64(design.Markets[a.Market].Potential[k])
		}
		if n := a.Entrants(); n[0] > 0 && n[1] > 0 {
			leads = append(leads, sample.Mean(a.LogBids[0])-sample.Mean(a.LogBids[1]))
		}
		if len(all) == 1 {
			lone = append(lone, all[0])
		} else {
			gaps = append(gaps, math.Sqrt(sample.Variance(all)))
		}
	}
	sorted := sample.Sorted(levels)
	d.Level, d.Within = sample.Median(levels), max(1.15*sample.Median(gaps), 0.005)
	between := (sample.Quantile(sorted, 0.75) - sample.Quantile(sorted, 0.25)) / 1.35
	d.Between = math.Sqrt(max(between*between-d.Within*d.Within/3, d.Within*d.Within/10))
	d.Step, d.Lone = max(d.Within/10, d.Between/40, 0.002), d.Level+2*d.Within
	if len(lone) >= 5 {
		d.Lone = max(sample.Median(lone), d.Level)
	}
	bidders := (d.Entered[0] + d.Entered[1]) / float64(len(design.Auctions))
	d.Profit = 1.3 * math.Exp(d.Level) * d.Within / bidders
	for k := range firms {
		d.Entered[k] = min(max(d.Entered[k]/firms[k], 0.02), 0.95)
	}
	if leads != nil {
		d.Gap = sample.Median(leads)
	}
	d.measureSizes(sizes)
	return d
}

func (d *Data) measureSizes(sizes []float64) {
	d.SizeMean, d.SizeSpread = sample.Mean(sizes), math.Sqrt(sample.Variance(sizes))
	if d.SizeSpread < 0.01 {
		d.SizeSpread = 0
		return
	}
	lacksSize := func(count int, alike float64, of func(m *maths.Market) []float64) bool {
		correlations := make([]float64, count)
		for j, a := range d.Design.Auctions {
			weight := (sizes[j] - d.SizeMean) / d.SizeSpread / float64(len(sizes)-1)
			numeric.AddScaled(correlations, weight, of(&d.Design.Markets[a.Market]))
		}
		return !slices.ContainsFunc(correlations, func(r float64) bool { return math.Abs(r) > alike })
	}
	d.LevelBySize = lacksSize(len(d.Design.Scaling), 0.995, func(m *maths.Market) []float64 { return m.Scaling })
	d.EntryBySize = lacksSize(len(d.Design.Shifting), 0.995, func(m *maths.Market) []float64 { return m.Shifting })
	if len(sizes) < fewestForSizeClasses ||
		!lacksSize(len(d.Design.Shaping), 0.7, func(m *maths.Market) []float64 { return d.Design.Classes[m.Class] }) {
		return
	}
	var thirds [3][]float64
	for j, third := range maths.Thirds(sizes, sizes) {
		thirds[third] = append(thirds[third], (sizes[j]-d.SizeMean)/d.SizeSpread)
	}
	if thirds[1] != nil && thirds[2] != nil {
		d.SizeCuts = []float64{(slices.Max(thirds[0]) + slices.Min(thirds[1])) / 2,
			(slices.Max(thirds[1]) + slices.Min(thirds[2])) / 2}
		d.SizeClasses = []float64{sample.Mean(thirds[0]), sample.Mean(thirds[1]), sample.Mean(thirds[2])}
	}
}

const fewestForSizeClasses = 300

// classes counts the kinds of project that have their own private costs: each of the design's, in each class of size.
func (d *Data) classes() int { return len(d.Design.Classes) * (len(d.SizeCuts) + 1) }

// shapeOf returns a class's shape regressors, and its size if there are classes of size.
func (d *Data) shapeOf(class int) (shaping, size []float64) {
	sizes := len(d.SizeCuts) + 1
	if len(d.SizeClasses) > 0 {
		size = d.SizeClasses[class%sizes:][:1]
	}
	return d.Design.Classes[class/sizes], size
}

// project is an auction as the likelihood takes it.
type project struct {
	*maths.Auction
	index, class        int
	potential, entrants counts
	// These are the regressors of the level, of the log spread of u, and of entry.
	scaling, spreading, shifting []float64
	// steps holds each group's log bids on the lattice, and sorted all of them.
	steps  [2][]int
	sorted []int
}

func (d *Data) newProject(index int) *project {
	a := &d.Design.Auctions[index]
	m := &d.Design.Markets[a.Market]
	p := &project{
		Auction: a, index: index, class: m.Class * (len(d.SizeCuts) + 1), potential: m.Potential, entrants: a.Entrants(),
		scaling: slices.Clone(m.Scaling), shifting: slices.Clone(m.Shifting),
	}
	if d.SizeSpread > 0 {
		p.spreading = []float64{min(max((math.Log(a.Scale)-d.SizeMean)/d.SizeSpread, -5), 5)}
		p.class += sort.SearchFloat64s(d.SizeCuts, p.spreading[0])
	}
	if d.LevelBySize {
		p.scaling = append(p.scaling, p.spreading...)
	}
	if d.EntryBySize {
		p.shifting = append(p.shifting, p.spreading...)
	}
	for k, logBids := range a.LogBids {
		for _, logBid := range logBids {
			p.steps[k] = append(p.steps[k], int(math.Round(logBid/d.Step)))
		}
	}
	p.sorted = slices.Sorted(slices.Values(slices.Concat(p.steps[0], p.steps[1])))
	return p
}

// regressors returns those that the user gave, with the size if it is added.
func (d *Data) regressors(given []maths.Regressor, bySize bool) []maths.Regressor {
	if !bySize {
		return given
	}
	return append(slices.Clone(given), maths.Regressor{Name: "log_size", Spread: d.SizeSpread})
}
