package maths

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

// overrunTabs has projects of 40 items from a catalogue, whose final quantities draw gives.
func overrunTabs(r *rand.Rand, projects, catalogue int, draw func(kind int, x float64) float64) *Tabs {
	t := &Tabs{ItemFeatures: []string{"x"}}
	for range projects {
		var p Project
		for _, kind := range r.Perm(catalogue)[:40] {
			x := r.NormFloat64()
			line := Line{Value: math.Exp(r.NormFloat64()), Final: draw(kind, x)}
			p.Items = append(p.Items, Item{Line: line, Code: fmt.Sprint(kind), Quantity: 7, Features: []float64{x}})
		}
		t.Projects = append(t.Projects, p)
	}
	return t
}

// TestBeliefsAreTheMomentsOfAnyErrors gives errors of mean 0 and variance 1 in several shapes, and
// gross ones on top. Normal errors would put the deviation several times too high.
func TestBeliefsAreTheMomentsOfAnyErrors(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		name  string
		tail  float64
		error func() float64
	}{
		{"normal", 0, r.NormFloat64},
		{"Student's with 6 degrees", 1. / 6, func() float64 {
			return r.NormFloat64() * math.Sqrt(2/(r.ExpFloat64()+r.ExpFloat64()+r.ExpFloat64()))
		}},
		{"skewed", math.NaN(), func() float64 { return r.ExpFloat64() - 1 }},
	} {
		planted := 0
		data := overrunTabs(r, 500, 300, func(_ int, x float64) float64 {
			if r.Float64() < 0.003 {
				planted++
				return 8 + 1000*r.Float64()*r.Float64()
			}
			return 1 + 0.05*x + 0.15*math.Exp(0.2*x)*c.error()
		})
		m := newQuantityModel(data, &Options{Robust: true, History: true})
		if len(m.Gross) < planted || len(m.Gross) > planted+3 || slices.Contains(m.Features, overrunHistory) {
			t.Errorf("%s: %d gross errors of %d planted, and the features %v", c.name, len(m.Gross), planted, m.Features)
		}
		if !math.IsNaN(c.tail) {
			check.Absolute(t, c.name+": the tail", m.Shape.Tail, c.tail, 0.025)
		}
		items, _ := data.items()
		var ratioError, deviationError float64
		for i, b := range m.beliefs(m.Mode, 0, len(items)) {
			x := items[i].Features[0]
			ratioError += math.Abs(b.Ratio-1-0.05*x) / float64(len(items))
			deviationError += math.Abs(math.Log(b.Deviation/0.15)-0.2*x) / float64(len(items))
		}
		check.Absolute(t, c.name+": the mean error of the ratios", ratioError, 0, 0.005)
		check.Absolute(t, c.name+": that of the log deviations", deviationError, 0, 0.035)
	}
}

func TestQuantitiesThatMostlyMeetTheirEstimateAreBelieved(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	data := overrunTabs(r, 150, 300, func(int, float64) float64 {
		return []float64{1, 1, 1, 1, 1, 0, 2 * r.Float64(), math.Exp(0.4 * r.NormFloat64())}[r.IntN(8)]
	})
	m := newQuantityModel(data, &Options{Robust: true, History: true})
	items, _ := data.items()
	finals, beliefs := mapped(items, func(i *Item) float64 { return i.Final }), m.beliefs(m.Mode, 0, len(items))
	if 200*len(m.Gross) > len(items) {
		t.Errorf("%d of %d are called gross errors", len(m.Gross), len(items))
	}
	check.Absolute(t, "the ratio", sample.Mean(mapped(beliefs, func(b belief) float64 { return b.Ratio })), sample.Mean(finals), 0.01)
	check.Relative(t, "the deviation", sample.Median(mapped(beliefs, func(b belief) float64 { return b.Deviation })), math.Sqrt(sample.Variance(finals)), 0.08)
}

// TestHistoryIsShrunkAndFromOtherProjects has 20 uses of each item, whose effect is a quarter of the noise.
func TestHistoryIsShrunkAndFromOtherProjects(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	effects := mapped(make([]float64, 600), func(float64) float64 { return 0.06 * r.NormFloat64() })
	data := overrunTabs(r, 300, 600, func(kind int, _ float64) float64 { return 1 + effects[kind] + 0.24*r.NormFloat64() })
	m := newQuantityModel(data, &Options{Robust: true, History: true})
	items, _ := data.items()
	var explained, predicted, leaked float64
	for i, b := range m.beliefs(m.Mode, 0, len(items)) {
		effect := effects[must(strconv.Atoi(items[i].Code))]
		explained += (b.Ratio - 1) * effect
		predicted += (b.Ratio - 1) * (b.Ratio - 1)
		leaked += (b.Ratio - 1) * (items[i].Final - 1 - effect)
	}
	check.Absolute(t, "the share of the effects that is predicted", predicted/(0.0036*float64(len(items))), 0.55, 0.15)
	check.Absolute(t, "the slope of the effects on their predictions, 0.55 unless shrunk", explained/predicted, 1, 0.18)
	check.Absolute(t, "the slope of the noise on them, 0.8 if an item predicts itself", leaked/predicted, 0, 0.18)
	column := m.Mode[slices.Index(m.Features, overrunHistory)] / m.Scales[slices.Index(m.Features, overrunHistory)]
	check.Absolute(t, "the history's coefficient", column, 1, 0.2)
}

func TestLumpSumsHaveNoRisk(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	data := overrunTabs(r, 50, 100, func(int, float64) float64 { return 1.1 + 0.2*r.NormFloat64() })
	for _, p := range data.Projects {
		for i := range 20 {
			p.Items[i].LumpSum, p.Items[i].Final = true, 1
		}
	}
	var m QuantityModel
	must(0, codec.Decode(codec.Encode(newQuantityModel(data, &Options{Robust: true})), &m))
	beliefs := m.beliefs(m.Mode, 40, 40)
	if beliefs[19] != (belief{1, 0}) {
		t.Errorf("a lump sum has the belief %v", beliefs[19])
	}
	check.Absolute(t, "another's ratio", beliefs[20].Ratio, 1.1, 0.04)
	check.Absolute(t, "its deviation", beliefs[20].Deviation, 0.2, 0.03)
}

func TestMatricesKeepTheirBits(t *testing.T) {
	for _, m := range []matrix{{0.1, 2}, {0.5, -3}, nil} {
		var back matrix
		if err := codec.Decode(codec.Encode(m), &back); err != nil || !slices.Equal(m, back) {
			t.Errorf("%v came back as %v, %v", m, back, err)
		}
	}
}

func TestHeavyTailsKeepTheBelievedMoments(t *testing.T) {
	g, r := &Game{Projects: &SpecProjects{Freedom: 8}}, rand.New(rand.NewPCG(5, 5))
	item := SpecItem{EstimatedQuantity: 1, ExpectedQuantity: new(1.0), Variance: 0.49}
	finals := mapped(make([]float64, 40_000), func(float64) float64 { return g.drawFinal(item, r) })
	// A plain cut at zero gives 1.03 and 0.41.
	check.Absolute(t, "the mean", sample.Mean(finals), 1, 0.012)
	check.Absolute(t, "the variance", sample.Variance(finals), 0.49, 0.02)
}
