package negotiation

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/base/settings"
)

const baseSpec = `low_cost_share = 0.6
low_cost = 100
high_cost = 130
risk_tolerance = 50
penalty_limit = -20
search_cost = 1.5
outcome = [
  { cost_change = 0, probability_low = 0.70, probability_high = 0.40 },
  { cost_change = 10, probability_low = 0.25, probability_high = 0.35 },
  { cost_change = 40, probability_low = 0.05, probability_high = 0.25 },
]
`

func TestSpecsOutsideTheTheoremAreRefusedOrDoubted(t *testing.T) {
	for change, want := range map[[2]string]string{
		{"0.70", "0.71"}: "sum to 1", {"share = 0.6", "share = 1"}: "between 0 and 1", {"130", "90"}: "must exceed",
		{"-20", "20"}: "must be negative", {"1.5", "0"}: "without end", {"low_cost = 100", ""}: "lacks low_cost",
		{"cost_change = 40", "cost_change = -90"}: "smaller expected cost", {"= 40,", "= 40, benefit = 1,"}: "greater expected benefit",
	} {
		file, err := settings.Parse("spec.toml", []byte(strings.Replace(baseSpec, change[0], change[1], 1)))
		if err != nil {
			t.Fatal(err)
		}
		s, err := (&solver{1, 11}).Solve(t.Context(), file)
		said := fmt.Sprint(err)
		if err == nil {
			said = fmt.Sprint(s.(solution).Doubts())
		}
		if !strings.Contains(said, want) {
			t.Errorf("%v: %q is not in %q", change, want, said)
		}
	}
}
