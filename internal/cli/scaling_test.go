package cli

import (
	"path/filepath"
	"testing"
)

// enterScalingFolder moves to a new folder with the example specs.
func enterScalingFolder(t *testing.T) {
	specs := map[string]string{}
	for _, name := range []string{"scaling.toml", "scaling-two-items.toml"} {
		specs[name] = fileText(t, filepath.Join("..", "..", "examples", "specs", name))
	}
	t.Chdir(t.TempDir())
	for name, text := range specs {
		putFile(t, name, text)
	}
}

func TestScalingSolve(t *testing.T) {
	enterScalingFolder(t)
	requireText(t, expectLowbid(t, 0, "solve scaling-two-items.toml --json").stdout, `"expected_payment": 317.389`, `"regret"`)
	requireText(t, expectLowbid(t, 0, "solve scaling-two-items.toml --efficiency 1.5 --score 500 --json").stdout, `"unit_bids"`, "47.7777", `"certainty_equivalent": 87.9777`)
	requireText(t, expectLowbid(t, 2, "solve scaling-two-items.toml --score 500").stderr, "both --efficiency and --score")
	requireText(t, expectLowbid(t, 2, "solve scaling.toml").stderr, "[[item]]")
	putFile(t, "entry.toml", "entry_cost = 5\n"+fileText(t, "scaling-two-items.toml"))
	requireText(t, expectLowbid(t, 0, "solve entry.toml").stdout, "Bidders enter up to")
}

func TestScalingStudy(t *testing.T) {
	enterScalingFolder(t)
	expectLowbid(t, 0, "simulate scaling.toml --auctions 20 --out tabs.csv")
	const fit = "fit scaling tabs.csv --components 0 --chains 2 --warmup 60 --draws 40 --quantity-draws 10 "
	requireText(t, expectLowbid(t, 0, fit+"--bootstrap 20 --out gmm").stdout, "efficiency_mean", "risk_aversion")
	expectLowbid(t, 0, "counterfactual gmm lump-sum --draws 2")
	requireText(t, fileText(t, "gmm/counterfactuals/lump-sum-auctions.csv"), "lump sum,endogenous")
	requireText(t, fileText(t, "gmm/report.html"), "Skewing", "Unbalanced bids", "Robustness", "Fit to the payments", "Lump sums")
	requireText(t, expectLowbid(t, 2, "counterfactual gmm renegotiation --grid 2").stderr, "a share must be")

	expectLowbid(t, 0, fit+"--method bayes --workers 1 --out one")
	expectLowbid(t, 0, fit+"--method bayes --workers 3 --placement shards --out three")
	requireSameResults(t, "one", "three")
}

func TestScalingSaysWhatIsNotIdentified(t *testing.T) {
	enterScalingFolder(t)
	expectLowbid(t, 0, "simulate scaling-two-items.toml --auctions 40 --out tabs.csv")
	requireText(t, expectLowbid(t, 0, "fit scaling tabs.csv --draws 30 --out run").stdout, "not identified")
	requireText(t, expectLowbid(t, 2, "counterfactual run lump-sum").stderr, "could not identify")
}
