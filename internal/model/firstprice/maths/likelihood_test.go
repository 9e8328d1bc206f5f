package maths

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// variants change the default study, or the data's scale and covariates.
var variants = map[string]func(*Design, *bids.Dataset){
	"reserve":            func(*Design, *bids.Dataset) {},
	"no outliers":        func(s *Design, _ *bids.Dataset) { s.Outliers = 0 },
	"reserve, flexible":  func(s *Design, _ *bids.Dataset) { s.Heterogeneity, s.Risk = "flexible", "common" },
	"reserve, covariate": func(_ *Design, d *bids.Dataset) { d.Covariates = []bids.Covariate{{Name: "x", Use: bids.ScalesCosts}} },
	"reserve, favoured":  func(s *Design, _ *bids.Dataset) { s.Preferences = []float64{0, 0.05} },
	"estimate":           func(_ *Design, d *bids.Dataset) { d.Scale = bids.EstimateScale },
	"estimate, flexible": func(s *Design, d *bids.Dataset) {
		s.Heterogeneity, s.Risk, d.Scale = "flexible", "neutral", bids.EstimateScale
	},
	"estimate, favoured": func(s *Design, d *bids.Dataset) {
		s.Preferences, d.Scale = []float64{0, 0.05}, bids.EstimateScale
	},
	"estimate, covariates": func(_ *Design, d *bids.Dataset) {
		d.Scale, d.Covariates = bids.EstimateScale, []bids.Covariate{{Name: "x", Use: bids.ShapesCosts}, {Name: "y", Use: bids.ScalesCosts}}
	},
	"real":           func(s *Design, d *bids.Dataset) { forRealBids(s, d) },
	"real, reserve":  func(s *Design, d *bids.Dataset) { forRealBids(s, d); s.Heavy, d.Scale = false, bids.ReserveScale },
	"real, cut":      func(s *Design, d *bids.Dataset) { forRealBids(s, d); s.BiddersShift, d.Scale = true, bids.ReserveScale },
	"real, favoured": func(s *Design, d *bids.Dataset) { forRealBids(s, d); s.Preferences = []float64{0, 0.05} },
	"real, no strays": func(s *Design, d *bids.Dataset) {
		forRealBids(s, d)
		s.Strays, s.RiskPriors = false, []RiskPrior{{Fixed: true, Mean: 0.3}, {Mean: 0.5, SD: 0.1}}
	},
	"real, no factor": func(s *Design, d *bids.Dataset) { forRealBids(s, d); s.Heterogeneity, s.Heavy = "none", false },
	"real, covariates": func(s *Design, d *bids.Dataset) {
		forRealBids(s, d)
		s.Heterogeneity, s.Heavy = "flexible", false
		d.Covariates = []bids.Covariate{{Name: "x", Use: bids.ShapesCosts}, {Name: "y", Use: bids.ScalesCosts}}
	},
}

// forRealBids turns on all that real bids need, and gives the projects several sizes and one low stray.
func forRealBids(s *Design, d *bids.Dataset) {
	s.Peaked, s.Pooled, s.Heavy, s.Strays, s.SizeClasses, s.PriorScale = true, true, true, true, 2, 0
	d.Scale = bids.EstimateScale
	d.Auctions[2].Bids[1].Amount /= 2
	for i := range d.Auctions {
		a, size := &d.Auctions[i], math.Exp(2*d.Auctions[i].Covariates[1])
		a.Reserve, a.Estimate = size*a.Reserve, size*a.Estimate
		for j := range a.Bids {
			a.Bids[j].Amount *= size
		}
	}
}

// madeUpData has plausible bids from two types in a few lineups.
func madeUpData(auctions int) *bids.Dataset {
	data := &bids.Dataset{Types: []string{"a", "b"}, Scale: bids.ReserveScale}
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range auctions {
		a := bids.Auction{Reserve: 1000, Estimate: 800, Covariates: []float64{rng.NormFloat64(), rng.Float64()}}
		for _, k := range [][]int{{0, 1}, {0, 0}, {0, 1, 1, 1}, {0, 0, 1}, {1, 1, 1}}[i%5] {
			a.Bids = append(a.Bids, bids.Bid{Type: k, Amount: 450 + 400*rng.Float64()})
		}
		data.Auctions = append(data.Auctions, a)
	}
	return data
}

// testPosterior returns a variant's posterior, and a point with unequal types.
func testPosterior(t testing.TB, auctions int, change func(*Design, *bids.Dataset)) (*posterior, []float64) {
	t.Helper()
	s, data := releasedDesign(), madeUpData(auctions)
	change(s, data)
	d, err := NewDesign(s, data)
	if err != nil {
		t.Fatal(err)
	}
	p := newPosterior(d)
	x := make([]float64, p.Dimension)
	copy(x, []float64{-0.3, -0.4, 0.1, 0.05, -0.02, 0.2, -0.5, -0.1, 0, 0.03})
	for i := p.RiskAt; i < p.LawAt; i++ {
		x[i] = 1.2*float64(i-p.RiskAt) - 0.6
	}
	if p.Peaked {
		p.family.SetPeak(x, 0.5, 0.15)
	}
	for i := p.strayAt; i < p.Dimension; i++ {
		x[i] = p.PriorOf(i).Mean
	}
	p.startLaw(x, 0.15, 0)
	for i := p.LawAt; i < p.Dimension; i++ {
		x[i] += 0.1 * math.Cos(float64(i))
	}
	return p, x
}

func logDensityNear(t testing.TB, m mcmc.Model, reference []float64) func(x, grad []float64) float64 {
	t.Helper()
	blocks := make([]mcmc.Block, m.Blocks())
	for i := range blocks {
		var err error
		if blocks[i], err = m.Block(i, reference); err != nil {
			t.Fatal(err)
		}
	}
	return func(x, grad []float64) float64 {
		sum := m.LogPrior(x, grad)
		for _, block := range blocks {
			value, err := block(x, grad)
			if err != nil {
				t.Fatal(err)
			}
			sum += value
		}
		return sum
	}
}

func TestGradientMatchesDifferences(t *testing.T) {
	for name, change := range variants {
		t.Run(name, func(t *testing.T) {
			p, reference := testPosterior(t, 20, change)
			p.Resolution = 2
			logDensity := logDensityNear(t, p, reference)
			x, grad := slices.Clone(reference), make([]float64, len(reference))
			x[0] += 0.01
			if value := logDensity(x, grad); math.IsInf(value, 0) {
				t.Fatal("the point has no density")
			}
			for i := range x {
				const step = 1e-6
				up, down := slices.Clone(x), slices.Clone(x)
				up[i], down[i] = x[i]+step, x[i]-step
				if want := (logDensity(up, nil) - logDensity(down, nil)) / (2 * step); !(math.Abs(grad[i]-want) < 1e-3*(1+math.Abs(want))) {
					t.Errorf("coordinate %d: gradient %.6f, differences %.6f", i, grad[i], want)
				}
			}
		})
	}
}

func TestEveryLevelGivesTheSameBits(t *testing.T) {
	if !simd.Reproducible {
		t.Skip("this build fuses products with sums")
	}
	for name, change := range variants {
		var first []float64
		for level := range simd.EachLevel {
			p, x := testPosterior(t, 10, change)
			all := make([]float64, 1+len(x))
			all[0] = logDensityNear(t, p, x)(x, all[1:])
			if level == simd.Go {
				first = all
			} else if !slices.Equal(all, first) {
				t.Errorf("%s: %s gives other bits than Go", name, level)
			}
		}
	}
}

// bruteDensity is the density of an auction's bids by the midpoint rule over u,
// with the bid density from bisection on the bid function.
func bruteDensity(e *evaluator, solution *equilibrium.Solution, a *Auction, u *Law) float64 {
	above := func(k int, bid float64) float64 {
		miss := func(cost float64) float64 { made, _ := solution.Bid(k, cost); return made - bid }
		low, high := miss(0), miss(1)
		switch {
		case low >= 0:
			return 1
		case high <= 0:
			return 0
		}
		return dist.Survival(&e.costs[k], numeric.Root(miss, 0, 1, low, high, 1e-12))
	}
	const steps, h = 3000, 1e-4
	var sum, mass float64
	strays, highest := sealed.Strays{Width: 1}, 4.0
	if e.Strays {
		strays = e.straysIn(a)
	}
	if u.heavy {
		highest = math.Exp(u.centre + 10*u.above)
	}
	for i := range steps {
		low, high := max(u.floor, 0), 1.0
		if !e.Capped {
			high = highest
		}
		value := low + (high-low)*(float64(i)+0.5)/steps
		distance, term := value-u.centre, 1.0
		if u.log {
			distance, term = math.Log(value)-u.centre, 1/value
		}
		z := distance / map[bool]float64{true: u.below, false: u.above}[distance < 0]
		if u.heavy {
			term *= math.Pow(1+z*z/4, -2.5) * numeric.Indicator(!e.Capped || math.Abs(z) < 10)
		} else {
			term *= dist.NormalDensity(z)
		}
		mass += term
		for j, bid := range a.Bids {
			if term > 1e-12 {
				own := (above(a.Types[j], bid/value-h) - above(a.Types[j], bid/value+h)) / (2 * h * value)
				stray, _, _ := strays.Density(math.Log(bid / value))
				if e.Capped {
					stray /= 0.5 + 0.5*math.Sin(math.Atan((-math.Log(value)-strays.Centre)/strays.Width))
				}
				term *= (1-strays.Share)*own + strays.Share*stray/bid
			}
		}
		sum += term
	}
	return sum / mass
}

func TestIntegralMatchesBruteForce(t *testing.T) {
	for name, change := range variants {
		t.Run(name, func(t *testing.T) {
			p, x := testPosterior(t, 5, change)
			e := newEvaluator(p.Layout)
			for _, own := range p.prepare(p.Groups(), x) {
				a := &p.Auctions[own.Auctions[0]]
				u := p.LawOf(x, a)
				if u.isPoint() {
					t.Skip("there is no integral")
				}
				if !e.moveTo(x) || !e.field(own.Lineup, own.shape) || e.solve(own.starts) != nil {
					t.Fatal("not solved")
				}
				exact, err := new(equilibrium.Solver).Solve(e.game)
				if err != nil {
					t.Fatal(err)
				}
				if got, want := e.density(a, &u, &own.plans[0]), math.Log(bruteDensity(e, exact, a, &u)); !(math.Abs(got-want) < 3e-3) {
					t.Errorf("bidders %v: log density %.5f, brute force %.5f", own.Lineup, got, want)
				}
			}
		})
	}
}

func sharedDesign(t testing.TB, path string, change func(*Design)) *Design {
	t.Helper()
	path = "../../../../../shared/data/" + path
	if _, err := os.Stat(path); err != nil {
		t.Skip("the data are not beside this checkout:", path)
	}
	s, options := releasedDesign(), bids.Options{}
	change(s)
	if strings.Contains(path, "caltrans") {
		options.Type = "SmallBusinessPreference"
	}
	data, err := bids.Read([]string{path}, options, bids.FirstPrice())
	if err != nil {
		t.Fatal(err)
	}
	d, err := NewDesign(s, data)
	if err != nil {
		t.Fatal(err)
	}
	if err := d.ChooseStart(); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestABidAtTheReserveCountsAsRounded(t *testing.T) {
	data := madeUpData(5)
	data.Auctions[0].Reserve, data.Auctions[0].Bids[0].Amount, data.Auctions[0].Bids[1].Amount = 5e5, 431000, 5e5
	d, err := NewDesign(releasedDesign(), data)
	if err != nil || d.Auctions[0].Bids[1] != 0.999 {
		t.Errorf("bids %v, error %v", d.Auctions[0].Bids, err)
	}
}

// releasedDesign has the settings of the published model, with a share of outliers.
func releasedDesign() *Design {
	return &Design{Risk: "by-type", Heterogeneity: "normal", Terms: 5, PriorScale: 1, Outliers: 0.01, Resolution: 1}
}
