package maths

import (
	"os"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

func decoded[T any](t testing.TB, text string) (value T) {
	t.Helper()
	file, err := settings.Parse("spec.toml", []byte(text))
	if err == nil {
		err = file.Decode(&value)
	}
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func example(name string) string {
	text, err := os.ReadFile("../../../../examples/specs/" + name + ".toml")
	if err != nil {
		panic(err)
	}
	return string(text)
}

var federalSpec, smallSpec = example("negotiation"), example("negotiation-small")

func populationOf(t testing.TB, spec string) *Population {
	t.Helper()
	p, err := NewPopulation(decoded[PopulationSpec](t, spec))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// simulated returns contracts of a population, and its true parameters.
func simulated(t testing.TB, spec string, count int, seed uint64) (*Input, []float64) {
	t.Helper()
	p := populationOf(t, spec)
	in := &Input{Attributes: p.attributes, Method: DefaultMethod()}
	in.Method.EntryCost = p.EntryShare
	for i := range count {
		c, _, err := p.Draw(random.New(seed, "negotiation", i, 0))
		if err != nil {
			t.Fatal(err)
		}
		if c.BasePrice > 0 { // as the reader requires
			in.Contracts = append(in.Contracts, c)
		}
	}
	return in, p.theta
}

func BenchmarkEstimate(b *testing.B) {
	in, _ := simulated(b, federalSpec, 7000, 1)
	for b.Loop() {
		d, _ := guided(b, in)
		if _, err := d.resample(nil).estimate(b.Context(), nil); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkReplicate(b *testing.B) {
	in, _ := simulated(b, federalSpec, 7000, 1)
	d, _ := guided(b, in)
	resampler, err := bootstrap.NewResampler(bootstrap.Design{Units: len(in.Contracts)}, 1)
	if err != nil {
		b.Fatal(err)
	}
	for index := 1; b.Loop(); index++ {
		replicate := resampler.Replicate(index)
		e, err := d.resample(replicate.Counts).estimate(b.Context(), replicate.Random)
		if err != nil {
			b.Fatal(err)
		}
		e.economy(e.theta).statistics()
	}
}

func (e *economy) outcomesUnder(r Rule) [OutCount]float64 {
	mean, _ := e.outcomesByCell(r)
	return mean
}

// guided runs the rounds before the estimate, as a study does, and returns the distinct minima too.
func guided(t testing.TB, in *Input) (*design, []Minimum) {
	t.Helper()
	d := newDesign(in)
	guide, err := d.resample(nil).pilot(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	whole := d.follow(guide).resample(nil)
	shares, minima := whole.shares(guide.Pilot), make([]Minimum, in.Method.Starts)
	for start := range minima {
		if minima[start], err = whole.search(t.Context(), shares, start); err != nil {
			t.Fatal(err)
		}
	}
	minima, _ = Distinct(minima)
	guide.Lead(minima)
	return d, minima
}
