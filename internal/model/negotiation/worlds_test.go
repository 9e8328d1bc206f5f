package negotiation

import (
	"math"
	"os"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
)

func parse(t testing.TB, text string) *settings.File {
	t.Helper()
	file, err := settings.Parse("spec.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func federalSpec(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("../../../examples/specs/negotiation.toml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// simulated returns contracts of a population, and its true parameters.
func simulated(t testing.TB, spec string, count int, seed uint64) (*input, []float64) {
	t.Helper()
	p, err := readPopulation(parse(t, spec))
	if err != nil {
		t.Fatal(err)
	}
	in := &input{Attributes: p.attributes, Method: defaultMethod()}
	in.Method.EntryCost = p.EntryShare
	for i := range count {
		c, _, err := p.draw(random.New(seed, "negotiation", i, 0))
		if err != nil {
			t.Fatal(err)
		}
		if c.BasePrice > 0 { // as the reader requires
			in.Contracts = append(in.Contracts, c)
		}
	}
	return in, p.theta
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.9g, want %.9g ± %.2g", what, got, want, tolerance)
	}
}

func BenchmarkEstimate(b *testing.B) {
	in, _ := simulated(b, federalSpec(b), 7000, 1)
	whole := newDesign(in).resample(nil)
	for b.Loop() {
		if _, err := whole.estimate(b.Context(), nil); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkReplicate(b *testing.B) {
	in, _ := simulated(b, federalSpec(b), 7000, 1)
	d := newDesign(in)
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
