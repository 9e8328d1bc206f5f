package nonparametric

import (
	"slices"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/testkit/check"
)

func TestTruthMatchesClosedForms(t *testing.T) {
	const uniform = "cost = { family = 'uniform', low = 0, high = 1 }\n"
	for spec, want := range map[string]map[string]float64{
		// Three bidders with uniform values each bid two thirds of theirs.
		"highest_wins = true\n[[type]]\nbidders = 3\n" + uniform: {
			"value_mean": 0.5, "rent_mean": 0.25, "payment": 0.5, "markup_median": 0.5,
		},
		// Under a reserve r, two bidders draw a bid with chance 2r − r². The rent is r² − 2r³/3, and the payment 2r² − 4r³/3.
		"reserve = 0.5\n[[type]]\nname = 'a'\nbidders = 1\n" + uniform + "[[type]]\nname = 'b'\nbidders = 1\n" + uniform: {
			"cost_mean": 0.5, "rent_mean": 4.0 / 9, "payment": 8.0 / 9, "win_share[b]": 0.5,
		},
	} {
		file, err := settings.Parse("spec.toml", []byte(spec))
		if err != nil {
			t.Fatal(err)
		}
		known, err := truth(file, &study{Method: method{HighestWins: file.Has("highest_wins")}})
		if err != nil {
			t.Fatal(err)
		}
		for name, value := range want {
			check.Absolute(t, name, known[slices.IndexFunc(known, func(k model.Known) bool { return k.Name == name })].Value, value, 1e-3)
		}
	}
}
